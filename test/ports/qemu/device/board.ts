// The device in a slot, and the little that a driver needs to use it. Offsets and commands are i915's literal ones.
import { PciDevice } from '../../../../src/ports/qemu/device/device.js';

export const [BAR0, APERTURE] = [0xfe80_0000, 0xe000_0000];
export const [RENDER, VIDEO, BLITTER] = [0x2000, 0x12000, 0x22000];
export const [GTIMR, GTIIR, GTIER, DEIER, GDRST] = [0x44014, 0x44018, 0x4401c, 0x4400c, 0x941c];
export const MSI = { address: 0xfee01004, data: 0x2d };

/** Graphics addresses. The first 16 MB of each address space are mapped. */
export const [STATUS_PAGE, BATCH, CONTEXTS] = [0x1000, 0x8000, [0x10000, 0x20000, 0x30000]];
const RING_AT = { [RENDER]: 0x2000, [VIDEO]: 0x3000, [BLITTER]: 0x4000 };
const MAPPED_PAGES = 4096;
/** Physical addresses. */
export const [GGTT_AT, PPGTT_AT, TABLES_AT] = [0x100_0000, 0x200_0000, 0x10_0000];
const DIRECTORY_ENTRY = 0x3fe00;

export const dwords = (...values: number[]) => Buffer.from(Uint32Array.from(values).buffer);

export function bufferMemory(bytes: number) {
  const buffer = Buffer.alloc(bytes);
  return {
    buffer,
    read: (address: number, length: number) => Buffer.concat([buffer.subarray(address, address + length)], length),
    write: (address: number, written: Buffer) => void (address < bytes && written.copy(buffer, address)),
  };
}

export function makeBoard(sku: 'gt1' | 'gt2' = 'gt2') {
  const [ram, ggtt] = [bufferMemory(0x300_0000), bufferMemory(2 ** 20)];
  const interrupts: unknown[] = [];
  const device = new PciDevice({ sku, ram, ggtt, sendMsi: (message) => interrupts.push(message) });
  const read = (offset: number) => device.read(BAR0 + offset, 4).readUInt32LE();
  const write = (offset: number, value: number) => device.write(BAR0 + offset, dwords(value));

  device.config.write(0x10, 4, BAR0);
  device.config.write(0x18, 4, APERTURE);
  device.config.write(0x94, 4, MSI.address);
  device.config.write(0x98, 2, MSI.data);
  device.config.write(0x92, 2, 1);
  for (let page = 0; page < MAPPED_PAGES; page++) {
    ggtt.buffer.writeUInt32LE(GGTT_AT + page * 4096 + 1, 4 * page);
    ram.buffer.writeUInt32LE(PPGTT_AT + page * 4096 + 1, TABLES_AT + 4 * page);
  }
  for (let table = 0; table < MAPPED_PAGES / 1024; table++) {
    write(0x200000 + 4 * (DIRECTORY_ENTRY + table), TABLES_AT + table * 4096 + 1);
  }

  function startRing(base: number) {
    write(base + 0x38, RING_AT[base]);
    write(base + 0x3c, 1);
    write(base + 0x228, DIRECTORY_ENTRY << 12);
    write(base + 0xa8, 0);
  }
  for (const base of [RENDER, VIDEO, BLITTER]) startRing(base);
  for (const register of [0x4080, 0x4180, 0x4280]) write(register, STATUS_PAGE);
  write(GTIMR, 0);
  write(GTIER, 0x401021);
  write(DEIER, 2 ** 31);

  /** Adds commands to a ring of one page, and moves its tail. */
  function emit(base: number, ...commands: number[]) {
    const tail = read(base + 0x30);
    ram.write(GGTT_AT + RING_AT[base] + tail, dwords(...commands));
    write(base + 0x30, (tail + 4 * commands.length) % 4096);
  }

  /** Calls a batch in the PPGTT, and then stores a sequence number at the start of the status page. */
  function request(seqno: number, ...batch: number[]) {
    ram.write(PPGTT_AT + BATCH, dwords(...batch, 0x05000000));
    emit(RENDER, 0x18800100, BATCH, 0x7a000002, 0x01004000, STATUS_PAGE, seqno, 0x01000000, 0);
  }

  const status = (offset = 0) => ram.buffer.readUInt32LE(GGTT_AT + STATUS_PAGE + offset);
  return { device, ram, interrupts, read, write, startRing, emit, request, status };
}
