import { expect } from 'vitest';
import { Gpu, type GpuOptions } from '../../../src/gpu/gpu.js';
import { QtestPort } from '../../../src/ports/qtest/port.js';

export const ENABLE_INTERRUPTS = [
  'writel 0x20a8 0',
  'writel 0x44014 0',
  'writel 0x4401c 0x139',
  'writel 0x4400c 0x80000000',
];

/** A client of a fresh GPU. Each call gives every line that its requests bring. */
export function clientOf(options?: GpuOptions) {
  const port = new QtestPort(new Gpu(options));
  const lines: string[] = [];
  const hear = (line: string) => lines.push(line);
  return (...requests: string[]) => {
    for (const request of requests) hear(port.answer(Buffer.from(request), hear));
    return lines.splice(0);
  };
}

export function writeDwords(graphicsAddress: number, dwords: number[]) {
  const bytes = Buffer.from(new Uint32Array(dwords).buffer);
  return `write ${2 ** 32 + graphicsAddress} ${bytes.length} 0x${bytes.toString('hex')}`;
}

/** Plays `request => reply` lines. A request alone expects a plain OK, and `|` separates the lines of a reply. */
export function play(script: string, ask = clientOf()) {
  for (const line of script.trim().split('\n')) {
    const [request, reply = 'OK'] = line.split('=>').map((part) => part.trim());
    expect(ask(request), request).toEqual(reply.split(' | '));
  }
}
