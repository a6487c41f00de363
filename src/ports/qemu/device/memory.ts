/** Bytes by address: the guest's RAM, or a view of it. What is not there reads as zeros and takes no write. */
export interface Memory {
  read(address: number, length: number): Buffer;
  write(address: number, bytes: Buffer): void;
}

export function readDword(memory: Memory, address: number): number {
  return memory.read(address, 4).readUInt32LE();
}

export function writeDword(memory: Memory, address: number, value: number): void {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value >>> 0);
  memory.write(address, bytes);
}
