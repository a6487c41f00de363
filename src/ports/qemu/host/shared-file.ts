import { randomUUID } from 'node:crypto';
import { closeSync, ftruncateSync, openSync, readSync, statfsSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { reasonFor } from '../../../formats/text.js';
import { grouped } from '../../../text/numbers.js';
import { InputError } from '../../../text/refusal.js';
import type { Memory } from '../device/memory.js';

const MB = 2 ** 20;

/** Memory that QEMU maps too. Its file loses its name at once, so it goes with the processes however they end. */
export class SharedFile implements Memory {
  readonly descriptor: number;

  constructor(
    folder: string,
    readonly bytes: number,
  ) {
    const path = join(folder, `l3dpf-vm-${randomUUID()}`);
    this.descriptor = openSync(path, 'wx+', 0o600);
    unlinkSync(path);
    ftruncateSync(this.descriptor, bytes);
  }

  read(address: number, length: number): Buffer {
    const bytes = Buffer.alloc(length);
    readSync(this.descriptor, bytes, 0, length, address);
    return bytes;
  }

  write(address: number, bytes: Buffer): void {
    if (address + bytes.length <= this.bytes) writeSync(this.descriptor, bytes, 0, bytes.length, address);
  }

  close(): void {
    closeSync(this.descriptor);
  }
}

/** Takes the files' sizes. They fill only as the guest runs, so there must be room for all of them from the start. */
export function createSharedFiles<Name extends string>(
  sizes: Readonly<Record<Name, number>>,
): Record<Name, SharedFile> {
  const entries = Object.entries<number>(sizes);
  const needed = entries.reduce((sum, [, bytes]) => sum + bytes, 0);
  const refusals: string[] = [];
  // /dev/shm spares the disk, but containers often have little room there.
  for (const folder of new Set(['/dev/shm', tmpdir()])) {
    try {
      const { bavail, bsize } = statfsSync(folder);
      if (bavail * bsize < needed) throw new Error(`${grouped(Math.floor((bavail * bsize) / MB))} MB is free`);
      const files = entries.map(([name, bytes]) => [name, new SharedFile(folder, bytes)]);
      return Object.fromEntries(files);
    } catch (error) {
      refusals.push(`${folder} (${reasonFor(error)})`);
    }
  }
  throw new InputError(
    `the guest's memory needs ${grouped(Math.ceil(needed / MB))} MB, and does not fit in ${refusals.join(' or ')}: ` +
      'make room, or set TMPDIR to a folder that has it',
  );
}
