import { closeSync, fsyncSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';

/** Replaces a file in one step: a reader, or a crash, finds the old content or all of the new. */
export function writeWholeFile(path: string, content: string | Uint8Array, mode = 0o666): void {
  const partial = partialOf(path);
  try {
    rmSync(partial, { force: true });
    const file = openSync(partial, 'wx', mode);
    try {
      writeFileSync(file, content);
      fsyncSync(file);
    } finally {
      closeSync(file);
    }
    renameSync(partial, path);
  } finally {
    rmSync(partial, { force: true });
  }
}

/** Throws what `writeWholeFile` would on starting to write there, and leaves the file as it is. */
export function rehearseWholeFile(path: string): void {
  writeFileSync(partialOf(path), '', { flag: 'wx' });
  rmSync(partialOf(path));
}

function partialOf(path: string): string {
  return `${path}.${process.pid}.partial`;
}
