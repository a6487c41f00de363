import { REGISTER_SPACE_BYTES } from '../spec/registers.js';

/** The register space as the flat little-endian file that `intel_reg --mmio` reads. Other offsets hold zero. */
export function encodeSnapshot(registers: readonly { offset: number; value: number }[]): Buffer {
  const snapshot = Buffer.alloc(REGISTER_SPACE_BYTES);
  for (const { offset, value } of registers) snapshot.writeUInt32LE(value, offset);
  return snapshot;
}
