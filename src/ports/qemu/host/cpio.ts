// The "newc" archive format, in which Linux takes an initramfs.
import { posix } from 'node:path';

const MODE = { folder: 0o040755, program: 0o100755 } as const;

/** Takes the files by their relative paths. All belong to root and are executable, and their folders are added. */
export function cpioArchive(files: Readonly<Record<string, Buffer | string>>): Buffer {
  const folders = new Set(Object.keys(files).flatMap(foldersAbove));
  return Buffer.concat([
    ...[...folders].flatMap((path) => entry(path, MODE.folder)),
    ...Object.entries(files).flatMap(([path, content]) => entry(path, MODE.program, content)),
    ...entry('TRAILER!!!', 0),
  ]);
}

/** Outermost first. */
function foldersAbove(path: string): string[] {
  const folder = posix.dirname(path);
  return folder === '.' ? [] : [...foldersAbove(folder), folder];
}

function entry(path: string, mode: number, content: Buffer | string = ''): Buffer[] {
  const name = `${path}\0`;
  const data = typeof content === 'string' ? Buffer.from(content) : content;
  // Inode, mode, owner, group, links, time, size, four device numbers, the name's length and a checksum.
  const fields = [0, mode, 0, 0, 1, 0, data.length, 0, 0, 0, 0, Buffer.byteLength(name), 0];
  const head = Buffer.from(`070701${fields.map((field) => field.toString(16).padStart(8, '0')).join('')}${name}`);
  return [head, padding(head), data, padding(data)];
}

function padding({ length }: Buffer): Buffer {
  return Buffer.alloc(-length & 3);
}
