import { CONTROL } from '../spec/clients.js';
import { Words } from './words.js';

const PAGE_SHIFT = 16;
export const PAGE_WORDS = 2 ** PAGE_SHIFT / 4;
const NEVER_WRITTEN = Words.allocate(PAGE_WORDS);
const NEVER_READ = Words.allocate(PAGE_WORDS);

/** The 32-bit graphics address space. A page exists once it has been written. */
export class GraphicsMemory {
  /** What the L3 has asked of memory, and with which flags. The CPU's own accesses are not counted. */
  readonly traffic = { reads: 0, writes: 0, llcReads: 0, llcWrites: 0, gfdtWrites: 0 };
  /** The bytes left for new pages. A write that needs one and finds no room is lost, and counted. */
  room = Number.POSITIVE_INFINITY;
  lostWrites = 0;
  protected readonly pages: (Words | undefined)[];
  private readonly pageMask: number;

  /** With fewer than 32 address bits the higher ones are ignored, which bounds the memory used. */
  constructor(addressBits = 32) {
    this.pages = new Array(2 ** (addressBits - PAGE_SHIFT)).fill(undefined);
    this.pageMask = this.pages.length - 1;
  }

  read(address: number): number {
    return this.pageToRead(address).dwords[wordInPage(address)] >>> 0;
  }

  /** Writes the bits of one dword that `mask` selects. */
  write(address: number, value: number, mask = -1): void {
    const page = this.pageToWrite(address).dwords;
    const word = wordInPage(address);
    page[word] = (page[word] & ~mask) | (value & mask);
  }

  /** Counts a read by the L3, and gives the page to read from. */
  serveRead(address: number, control: number): Words {
    this.traffic.reads++;
    if (control & CONTROL.llc) this.traffic.llcReads++;
    return this.pageToRead(address);
  }

  /** Counts a write by the L3, and gives the page to write to. */
  serveWrite(address: number, control: number): Words {
    this.traffic.writes++;
    if (control & CONTROL.llc) this.traffic.llcWrites++;
    if (control & CONTROL.gfdt) this.traffic.gfdtWrites++;
    return this.pageToWrite(address);
  }

  private pageToRead(address: number): Words {
    return this.pages[(address >>> PAGE_SHIFT) & this.pageMask] ?? NEVER_WRITTEN;
  }

  private pageToWrite(address: number): Words {
    const number = (address >>> PAGE_SHIFT) & this.pageMask;
    return this.pages[number] ?? this.addPage(number);
  }

  private addPage(number: number): Words {
    if (this.room < 4 * PAGE_WORDS) {
      this.lostWrites++;
      return NEVER_READ;
    }
    this.room -= 4 * PAGE_WORDS;
    this.pages[number] = Words.allocate(PAGE_WORDS);
    return this.pages[number];
  }
}

export function wordInPage(address: number): number {
  return (address >>> 2) & (PAGE_WORDS - 1);
}
