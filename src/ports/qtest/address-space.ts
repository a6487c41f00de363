// What a qtest address reaches: the registers from 0, and graphics memory from 4 GiB.
import type { Gpu } from '../../gpu/gpu.js';
import { REGISTER_SPACE_BYTES } from '../../spec/registers.js';
import { InputError } from '../../text/refusal.js';

export const GRAPHICS_BYTES = 2 ** 32;
const MEMORY_BASE = 2 ** 32;

export function readBytes(gpu: Gpu, address: number, size: number): Buffer {
  const inMemory = isMemory(address, size);
  const skipped = address % 4;
  const dwords = Buffer.alloc(4 * Math.ceil((skipped + size) / 4));
  for (let at = 0; at < dwords.length; at += 4) {
    const from = address - skipped + at;
    dwords.writeUInt32LE(inMemory ? gpu.memory.read(from - MEMORY_BASE) : gpu.read(from), at);
  }
  return dwords.subarray(skipped, skipped + size);
}

export function writeBytes(gpu: Gpu, address: number, bytes: Buffer): void {
  if (isMemory(address, bytes.length)) {
    writeMemory(gpu, address, bytes);
    return;
  }
  for (let at = 0; at < bytes.length; at += 4) gpu.write(address + at, bytes.readUInt32LE(at));
}

function writeMemory(gpu: Gpu, address: number, bytes: Buffer): void {
  const skipped = address % 4;
  const start = address - skipped;
  const dwords = readBytes(gpu, start, 4 * Math.ceil((skipped + bytes.length) / 4));
  bytes.copy(dwords, skipped);
  for (let at = 0; at < dwords.length; at += 4) {
    const to = start - MEMORY_BASE + at;
    const value = dwords.readUInt32LE(at);
    // Clearing memory that was never written then takes no pages.
    if (value !== gpu.memory.read(to)) gpu.memory.write(to, value);
  }
}

/** Says which of the two a transfer reaches, and refuses one that is not wholly in either. */
function isMemory(address: number, size: number): boolean {
  if (address >= MEMORY_BASE && address + size <= MEMORY_BASE + GRAPHICS_BYTES) return true;
  if (address + size > REGISTER_SPACE_BYTES) {
    throw new InputError(
      `${size} bytes at ${hex(address)} are not mapped: registers are below ${hex(REGISTER_SPACE_BYTES)}, ` +
        `and graphics address A is at ${hex(MEMORY_BASE)} + A`,
    );
  }
  if (address % 4 !== 0 || size % 4 !== 0) throw new InputError('registers take whole, aligned dwords');
  return false;
}

function hex(address: number): string {
  return `0x${address.toString(16)}`;
}
