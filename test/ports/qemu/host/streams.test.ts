import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { copyUntil } from '../../../../src/ports/qemu/host/streams.js';

const MARK = '\x04end';

async function copied(chunks: string[]) {
  const writes: string[] = [];
  const source = Readable.from(chunks.map((chunk) => Buffer.from(chunk)));
  await copyUntil(Buffer.from(MARK), source, async (bytes) => void writes.push(bytes.toString()));
  return writes;
}

test('all that comes before the mark is passed on, however the stream is cut', async () => {
  const pieces = fc.array(fc.constantFrom('\x04', 'e', 'n', 'd', '\x04e', 'nd', 'x\x04en', '\x04end', 'text'));
  const property = fc.asyncProperty(pieces, async (chunks) => {
    expect((await copied(chunks)).join('')).toBe(chunks.join('').split(MARK)[0]);
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

test('a prompt is passed on at once, and only what may begin the mark is held back', async () => {
  expect(await copied(['guest# ', 'a\x04e', 'x'])).toEqual(['guest# ', 'a', '\x04ex', '']);
});
