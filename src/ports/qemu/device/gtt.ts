// The graphics translation tables, which map graphics addresses to the guest's RAM.
import { GraphicsMemory } from '../../../gpu/graphics-memory.js';
import { type Memory, readDword, writeDword } from './memory.js';

/** The size of the global table, as the configuration space announces it. */
export const GGTT_BYTES = 2 ** 20;

const PAGE_BYTES = 4096;
const ENTRIES_PER_TABLE = 1024;
const ENTRY_VALID = 1;

export class Gtt {
  /** The global address space, of rings, status pages, context images and the kernel's batches. */
  readonly global: Memory;

  constructor(
    private readonly ram: Memory,
    readonly entries: Memory,
  ) {
    this.global = paged(ram, (page) => pageAt(entries, 4 * page));
  }

  /** A process's address space. Its directory is a run of the GGTT's entries, and its tables are in RAM. */
  perProcess(directoryBase: number): Memory {
    return paged(this.ram, (page) => {
      const table = pageAt(this.entries, 4 * ((directoryBase >>> 12) + Math.floor(page / ENTRIES_PER_TABLE)));
      return table === null ? null : pageAt(this.ram, table + 4 * (page % ENTRIES_PER_TABLE));
    });
  }
}

/** Puts the `Gpu`'s context images in the guest's RAM, for i915 makes each new context by copying one. */
export class ContextMemory extends GraphicsMemory {
  constructor(private readonly global: Memory) {
    super();
  }

  override read(address: number): number {
    return readDword(this.global, address);
  }

  override write(address: number, value: number, mask = -1): void {
    writeDword(this.global, address, (this.read(address) & ~mask) | (value & mask));
  }
}

/** The physical address in an entry, which keeps bits 39:32 in its bits 11:4. */
function pageAt(table: Memory, offset: number): number | null {
  const entry = readDword(table, offset);
  if (!(entry & ENTRY_VALID)) return null;
  return ((entry & -PAGE_BYTES) >>> 0) + ((entry >>> 4) & 0xff) * 2 ** 32;
}

function paged(ram: Memory, translate: (page: number) => number | null): Memory {
  function eachPage(address: number, bytes: Buffer, copy: (physical: number, part: Buffer) => void): Buffer {
    for (let done = 0; done < bytes.length; ) {
      const within = (address + done) % PAGE_BYTES;
      const part = bytes.subarray(done, done + PAGE_BYTES - within);
      const page = translate(Math.floor((address + done) / PAGE_BYTES));
      if (page !== null) copy(page + within, part);
      done += part.length;
    }
    return bytes;
  }
  return {
    read: (address, length) =>
      eachPage(address, Buffer.alloc(length), (at, part) => part.set(ram.read(at, part.length))),
    write: (address, bytes) => eachPage(address, bytes, (at, part) => ram.write(at, part)),
  };
}
