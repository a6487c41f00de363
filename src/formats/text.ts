// The one place where users' files become text, whatever saved them.
import { open } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { codeOf, InputError, messageOf } from '../text/refusal.js';

export const LONGEST_LINE = 64 * 1024;
const CHUNK_BYTES = 256 * 1024;
const SNIFFED_BYTES = 4;

/** What we cannot read, by its first bytes in hex. */
const UNREADABLE: readonly (readonly [magic: RegExp, reason: string])[] = [
  [/^fd377a58/, 'it is compressed with xz; pipe it through xzcat'],
  [/^28b52ffd/, 'it is compressed with zstd; pipe it through zstdcat'],
  [/^425a683\d/, 'it is compressed with bzip2; pipe it through bzcat'],
  [/^04224d18/, 'it is compressed with lz4; pipe it through lz4cat'],
  [/^5d0000/, 'it is compressed with lzma; pipe it through xzcat'],
  [/^4c5a4950/, 'it is compressed with lzip; pipe it through lzip -dc'],
  [/^894c5a4f/, 'it is compressed with lzop; pipe it through lzop -dc'],
  [/^1f9d/, 'it is a .Z file; pipe it through zcat'],
  [/^1f8b/, 'it is compressed twice; pipe it through zcat'],
  [/^(fffe0000|0000feff)/, 'it is UTF-32; save it as UTF-8'],
];

/** A file's name in messages. `-` is standard input. */
export function nameOfInput(path: string): string {
  return path === '-' ? 'standard input' : path;
}

/**
 * Streams a file, plain or gzip, UTF-8 or UTF-16, as UTF-8 with no byte-order mark. `onRead` is given raw byte counts.
 * A chunk may be overwritten by the next, so copy what you keep.
 */
export async function* readUtf8(path: string, onRead?: (bytes: number) => void): AsyncGenerator<Buffer> {
  try {
    const file = path === '-' ? process.stdin : chunksOf(path);
    yield* decoded(counted(file, onRead));
  } catch (error) {
    throw error instanceof InputError ? error : new InputError(`cannot read ${nameOfInput(path)}: ${reasonFor(error)}`);
  } finally {
    // Gunzip reads ahead, and a read that is left waiting would keep the process alive.
    if (path === '-') process.stdin.destroy();
  }
}

/** The same, for bytes from any source. */
export function decoded(chunks: AsyncGenerator<Buffer>): AsyncGenerator<Buffer> {
  return toUtf8(gunzipped(chunks));
}

/**
 * Streams lines, many at a time, without their LF, CRLF or CR. A run of NULs comes as one.
 * `onPause` is given the unfinished last line before each wait for more bytes.
 */
export async function* splitLines(
  chunks: AsyncIterable<Buffer>,
  name: string,
  onPause?: (unfinished: string) => void,
): AsyncGenerator<string[]> {
  const decoder = new TextDecoder();
  let unfinished = '';
  let afterCr = false;
  let count = 0;
  for await (const chunk of squeezeNuls(chunks)) {
    const text = decoder.decode(chunk, { stream: true });
    if (!text) continue;
    const whole = unfinished + (afterCr ? text.replace(/^\n/, '') : text);
    const lines = whole.split(whole.includes('\r') ? /\r\n?|\n/ : '\n');
    afterCr = text.endsWith('\r');
    const tooLong = lines.findIndex((line) => line.length > LONGEST_LINE);
    if (tooLong >= 0)
      throw new InputError(
        `${name}:${count + tooLong + 1}: the line is longer than ${LONGEST_LINE} characters: shorten or remove it`,
      );
    unfinished = lines.pop() ?? '';
    count += lines.length;
    if (lines.length > 0) yield lines;
    onPause?.(unfinished);
  }
  if (unfinished) yield [unfinished];
}

/** Makes one NUL of each run. A crash leaves a few blocks of them in a log, and a rotation in place can leave gigabytes. */
export async function* squeezeNuls(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let inRun = false;
  for await (const chunk of chunks) {
    if (chunk.length === 0 || (inRun && chunk[0] === 0 && chunk.subarray(1).equals(chunk.subarray(0, -1)))) continue;
    const squeezed = chunk.includes(0) ? Buffer.from(chunk.toString('latin1').replace(/\0+/g, '\0'), 'latin1') : chunk;
    yield inRun && chunk[0] === 0 ? squeezed.subarray(1) : squeezed;
    inRun = chunk[chunk.length - 1] === 0;
  }
}

export async function readText(path: string, largestBytes: number): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of readUtf8(path)) {
    size += chunk.length;
    if (size > largestBytes)
      throw new InputError(`${nameOfInput(path)} is larger than the limit of ${largestBytes / 1024} KiB`);
    chunks.push(Buffer.from(chunk));
  }
  return Buffer.concat(chunks).toString();
}

/** One buffer serves the whole file, because faulting in a fresh one costs more than the read. */
async function* chunksOf(path: string): AsyncGenerator<Buffer> {
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  const file = await open(path);
  try {
    for (let read = await file.read(buffer); read.bytesRead > 0; read = await file.read(buffer)) {
      yield buffer.subarray(0, read.bytesRead);
    }
  } finally {
    await file.close();
  }
}

async function* counted(chunks: AsyncIterable<Buffer>, onRead?: (bytes: number) => void): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    onRead?.(chunk.length);
    yield chunk;
  }
}

/** Gives a stream's first few bytes, and the whole stream still. */
export async function sniff(
  chunks: AsyncGenerator<Buffer>,
  bytes = SNIFFED_BYTES,
): Promise<[Buffer, AsyncGenerator<Buffer>]> {
  let head: Buffer = Buffer.alloc(0);
  while (head.length < bytes) {
    const next = await chunks.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* whole(): AsyncGenerator<Buffer> {
    try {
      yield head;
      yield* chunks;
    } finally {
      await chunks.return(undefined);
    }
  }
  return [head, whole()];
}

async function* gunzipped(chunks: AsyncGenerator<Buffer>): AsyncGenerator<Buffer> {
  const [head, whole] = await sniff(chunks);
  if (head[0] !== 0x1f || head[1] !== 0x8b) return yield* whole;
  const source = Readable.from(copied(whole), { objectMode: false });
  const gunzip = createGunzip({ chunkSize: CHUNK_BYTES });
  let [offset, dataEnd] = [0, 0];
  source.on('data', (chunk: Buffer) => {
    const last = chunk.findLastIndex((byte) => byte !== 0);
    if (last >= 0) dataEnd = offset + last + 1;
    offset += chunk.length;
  });
  try {
    yield* source.on('error', (error) => gunzip.destroy(error)).pipe(gunzip);
    // zlib takes a NUL after a member for padding, and drops whatever follows.
    await finished(source.unpipe().resume());
    if (dataEnd > gunzip.bytesWritten)
      throw new Error(`its gzip data ends after ${gunzip.bytesWritten} bytes, and more follows NULs: split it there`);
  } finally {
    source.destroy();
  }
}

/** For a reader that asks for a chunk before it has done with the last. */
async function* copied(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) yield Buffer.from(chunk);
}

async function* toUtf8(chunks: AsyncGenerator<Buffer>): AsyncGenerator<Buffer> {
  const [head, whole] = await sniff(chunks);
  const reason = UNREADABLE.find(([magic]) => magic.test(head.toString('hex', 0, SNIFFED_BYTES)))?.[1];
  if (reason) {
    await chunks.return(undefined);
    throw new Error(reason);
  }
  const encoding = encodingOf(head);
  if (!encoding) return yield* whole;
  const decoder = new TextDecoder(encoding);
  for await (const chunk of whole) yield Buffer.from(decoder.decode(chunk, { stream: true }));
}

/** Null for plain UTF-8. Our formats all open with ASCII, so UTF-16 shows by its zeros even with no mark. */
function encodingOf([first, second, third, fourth]: Buffer): string | null {
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'utf-8';
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0 && third > 0 && fourth === 0))
    return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0 && third === 0 && fourth > 0))
    return 'utf-16be';
  return null;
}

export function reasonFor(error: unknown): string {
  const code = codeOf(error);
  if (code === 'ENOENT') return 'there is no such file';
  if (code === 'EISDIR') return 'it is a folder';
  if (code === 'EACCES') return 'permission denied';
  return code.startsWith('Z_') ? `its gzip data is damaged (${messageOf(error)})` : messageOf(error);
}
