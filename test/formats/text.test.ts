import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readText, readUtf8, splitLines } from '../../src/formats/text.js';
import { InputError } from '../../src/text/refusal.js';
import { cut } from '../support/chunks.js';
import { temporaryFile, temporaryFolder } from '../support/command.js';

const TEXT = 'row: 7 # größer 😀\n';
const ROOMY = 1 << 24;

const utf16le = (text: string) => Buffer.from(text, 'utf16le');
const utf16be = (text: string) => utf16le(text).swap16();
const read = (content: string | Uint8Array) => readText(temporaryFile('input', content), ROOMY);

const ENCODINGS = Object.entries({
  'UTF-8': (text: string) => Buffer.from(text),
  'UTF-8 with a mark': (text: string) => Buffer.from(`\ufeff${text}`),
  'UTF-16LE': utf16le,
  'UTF-16BE': utf16be,
  'UTF-16LE with a mark': (text: string) => utf16le(`\ufeff${text}`),
  'UTF-16BE with a mark': (text: string) => utf16be(`\ufeff${text}`),
  gzip: (text: string) => gzipSync(text, { level: 0 }),
  'gzip of UTF-16': (text: string) => gzipSync(utf16le(`\ufeff${text}`)),
});

async function linesOf(chunks: AsyncIterable<Buffer>) {
  const lines: string[] = [];
  for await (const run of splitLines(chunks, 'input')) lines.push(...run);
  return lines;
}

describe('reading a file', () => {
  test.each(ENCODINGS)('%s gives the same text, short or of many chunks', async (_name, encode) => {
    const long = Array.from({ length: 40_000 }, (_, index) => `${index} ${TEXT}`).join('');
    expect(await read(encode(TEXT))).toBe(TEXT);
    expect((await read(encode(long))) === long).toBe(true);
  });

  test.each(['', 'a', 'ab', 'abc', 'a\0\0\0\0b', 'BZh is no archive'])('%j is plain text', async (text) => {
    expect(await read(text)).toBe(text);
  });

  test('joined gzip files are read to the end', async () => {
    expect(await read(Buffer.concat([gzipSync('one\n'), gzipSync('two\n')]))).toBe('one\ntwo\n');
  });

  test.each([1, 600_000])('%i NULs after gzip data are padding, unless more data follows', async (count) => {
    const padded = Buffer.concat([gzipSync('one\n'), Buffer.alloc(count)]);
    expect(await read(padded)).toBe('one\n');
    await expect(read(Buffer.concat([padded, gzipSync('two\n')]))).rejects.toThrow(
      `its gzip data ends after ${padded.length - count} bytes, and more follows`,
    );
  });

  test('progress counts the bytes of the file, not of the text', async () => {
    const packed = gzipSync(TEXT.repeat(1000));
    let total = 0;
    await linesOf(readUtf8(temporaryFile('input.gz', packed), (bytes) => (total += bytes)));
    expect(total).toBe(packed.length);
  });

  test('the size limit applies to the unpacked text', async () => {
    const path = temporaryFile('input.gz', gzipSync('x'.repeat(2049)));
    await expect(readText(path, 2048)).rejects.toThrow('is larger than the limit of 2 KiB');
    expect(await readText(path, 2049)).toHaveLength(2049);
  });

  test.each([
    ['truncated gzip', gzipSync(TEXT).subarray(0, -6), 'its gzip data is damaged'],
    ['gzip with a wrong checksum', gzipSync(TEXT).fill(0, 36), 'its gzip data is damaged'],
    ['UTF-32LE', Buffer.from('fffe000061000000', 'hex'), 'it is UTF-32; save it as UTF-8'],
    ['UTF-32BE', Buffer.from('0000feff00000061', 'hex'), 'it is UTF-32; save it as UTF-8'],
    ['xz', Buffer.from('fd377a585a000004', 'hex'), 'it is compressed with xz'],
    ['zstd', Buffer.from('28b52ffd0458', 'hex'), 'it is compressed with zstd'],
    ['bzip2', Buffer.from('BZh91AY&SY'), 'it is compressed with bzip2'],
    ['gzip of gzip', gzipSync(gzipSync(TEXT)), 'it is compressed twice'],
    ['compress', Buffer.from('1f9d903040', 'hex'), 'it is a .Z file'],
  ])('%s is refused with its cause', async (_name, content, cause) => {
    const error = await read(content).catch((error) => error);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toContain(cause);
  });

  test('a missing file and a folder are refused by name', async () => {
    const folder = temporaryFolder();
    const missing = join(folder, 'missing');
    await expect(readText(missing, ROOMY)).rejects.toThrow(`cannot read ${missing}: there is no such file`);
    await expect(readText(folder, ROOMY)).rejects.toThrow(`cannot read ${folder}: it is a folder`);
  });
});

describe('splitting lines', () => {
  test('LF, CRLF and CR end a line wherever the chunks are cut', async () => {
    const texts = fc.string({ unit: fc.constantFrom('\r', '\n', '\r\n', 'a', 'ü', '😀'), maxLength: 30 });
    const sizes = fc.array(fc.nat(3)).map((sizes) => [...sizes, 1]);
    const property = fc.asyncProperty(texts, sizes, async (text, sizes) => {
      const expected = text.replaceAll('\r\n', '\n').replaceAll('\r', '\n').split('\n');
      if (expected.at(-1) === '') expected.pop();
      expect(await linesOf(cut(text, sizes))).toEqual(expected);
    });
    await fc.assert(property, { seed: 1, numRuns: 300 });
  });

  test('a run of NULs of any length comes as one, wherever the chunks are cut', async () => {
    const runs = fc.constantFrom('\0', '\0'.repeat(9), '\0'.repeat(70_000), 'a', 'ü', '\n');
    const property = fc.asyncProperty(fc.array(runs, { maxLength: 8 }), fc.nat(9), async (parts, size) => {
      const text = `${parts.join('')}.`;
      expect(await linesOf(cut(text, [size, 1, 5000]))).toEqual(text.replace(/\0+/g, '\0').split('\n'));
    });
    await fc.assert(property, { seed: 1, numRuns: 100 });
  });

  test('a line may have 65,536 characters', async () => {
    expect(await linesOf(cut(`a\n${'x'.repeat(65_536)}\r\n`, [5000]))).toHaveLength(2);
  });

  test('an endless line is refused by its number', async () => {
    async function* endless() {
      yield Buffer.from('a\nb\n');
      for (;;) yield Buffer.alloc(5000, 'x');
    }
    await expect(linesOf(endless())).rejects.toThrow('input:3: the line is longer than 65536 characters');
  });
});
