import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { Request, requestLines } from '../../src/formats/qtest.js';

async function linesOf(chunks: Iterable<string>) {
  const lines: string[] = [];
  for await (const line of requestLines(Readable.from(chunks).map((chunk) => Buffer.from(chunk))))
    lines.push(`${line}`);
  return lines;
}

const request = (line: string) => new Request(Buffer.from(line));

test('lines are the same wherever the stream is cut, and the last needs no newline', async () => {
  const text = 'a b\n\nc\r\nd';
  for (let cut = 0; cut <= text.length; cut++) {
    expect(await linesOf([text.slice(0, cut), text.slice(cut)])).toEqual(['a b', '', 'c\r', 'd']);
  }
});

test('of an overlong line only the limit is kept, and the next line is whole', async () => {
  const [long, next] = await linesOf([...Array(20).fill('x'.repeat(1 << 20)), 'x\nnext\n']);
  expect([long.length, next]).toEqual([2098177, 'next']);
  expect(() => request(long)).toThrow('the line is longer than 2098176 bytes');
  expect(request(long.slice(1)).hasMore).toBe(false);
});

test.each(['readl 5\r', '\ufeffreadl 5', '  readl \t 5 '])('%j is two words', (line) => {
  const words = request(line);
  expect([words.command, words.word('A'), words.hasMore]).toEqual(['readl', '5', false]);
});

test.each([
  ['0', 0],
  ['10', 10],
  ['010', 8],
  ['0x1f', 31],
  ['0X1F', 31],
  ['+7', 7],
  ['0x00000000ffffffff', 0xffffffff],
  ['-1', 0xffffffff],
  ['-0x80000000', 0x80000000],
])('%s is read as C reads it', (word, value) => {
  expect(request(`x ${word}`).bits('N', 32)).toBe(value);
});

test.each(['08', '0x', '1e3', '1.0', '0b1', '0o7', '1_0', '12z', '-', '--1', '٣', '9'.repeat(1000)])(
  '%s is no number',
  (word) => {
    expect(() => request(`x ${word}`).number('N')).toThrow(/^N ".{1,61}" is no number/);
  },
);

test.each([
  ['0x01ff', '01ff00'],
  ['0xAABBCC', 'aabbcc'],
  ['0x01020304', '010203'],
])('data %s fills three bytes as %s', (word, bytes) => {
  expect(request(`x ${word}`).bytes('DATA', 3).toString('hex')).toBe(bytes);
});
