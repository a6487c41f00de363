// qtest's reads and writes, and what their addresses reach: the registers from 0, and graphics memory from 4 GiB.
import { REGISTER_SPACE_BYTES } from '../spec/registers.js';
import { InputError } from '../text/refusal.js';
import {
  type Action,
  base64Reply,
  bytesReply,
  LARGEST_TRANSFER,
  okReply,
  type Request,
  thenOk,
  valueReply,
} from './qtest.js';

export const GRAPHICS_BYTES = 2 ** 32;
const MEMORY_BASE = 2 ** 32;

interface Dwords {
  read(address: number): number;
  write(address: number, value: number): void;
}

/** The registers, with graphics memory beside them. */
export interface TransferTarget extends Dwords {
  readonly memory: Dwords;
}

/** Gives null for a request that is no transfer. */
export function parseTransfer(request: Request, gpu: TransferTarget): Action | null {
  switch (request.command) {
    case 'endianness':
      return () => okReply('little');
    case 'readl': {
      const address = request.number('ADDR');
      return () => valueReply(readBytes(gpu, address, 4).readUInt32LE());
    }
    case 'read':
    case 'b64read': {
      const [address, size] = [request.number('ADDR'), request.number('SIZE', LARGEST_TRANSFER, 1)];
      const reply = request.command === 'read' ? bytesReply : base64Reply;
      return () => reply(readBytes(gpu, address, size));
    }
    case 'writel':
    case 'write':
    case 'b64write':
    case 'memset': {
      const [address, bytes] = [request.number('ADDR'), bytesToWrite(request)];
      return thenOk(() => writeBytes(gpu, address, bytes));
    }
    default:
      return null;
  }
}

function bytesToWrite(request: Request): Buffer {
  if (request.command === 'writel') {
    const dword = Buffer.alloc(4);
    dword.writeUInt32LE(request.bits('VALUE', 32));
    return dword;
  }
  const size = request.number('SIZE', LARGEST_TRANSFER);
  if (request.command === 'b64write') return request.base64('DATA', size);
  return request.command === 'write' ? request.bytes('DATA', size) : Buffer.alloc(size, request.bits('BYTE', 8));
}

/** A graphics address without the 4 GiB, or a byte offset. */
export function dwordAddress(request: Request): number {
  const address = request.number('ADDR', GRAPHICS_BYTES - 1);
  if (address % 4 !== 0) throw new InputError('ADDR must be a multiple of 4');
  return address;
}

function readBytes(gpu: TransferTarget, address: number, size: number): Buffer {
  const inMemory = isMemory(address, size);
  const skipped = address % 4;
  const dwords = Buffer.alloc(4 * Math.ceil((skipped + size) / 4));
  for (let at = 0; at < dwords.length; at += 4) {
    const from = address - skipped + at;
    dwords.writeUInt32LE(inMemory ? gpu.memory.read(from - MEMORY_BASE) : gpu.read(from), at);
  }
  return dwords.subarray(skipped, skipped + size);
}

function writeBytes(gpu: TransferTarget, address: number, bytes: Buffer): void {
  if (isMemory(address, bytes.length)) {
    writeMemory(gpu, address, bytes);
    return;
  }
  for (let at = 0; at < bytes.length; at += 4) gpu.write(address + at, bytes.readUInt32LE(at));
}

function writeMemory(gpu: TransferTarget, address: number, bytes: Buffer): void {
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
