import { randomUUID } from 'node:crypto';
import { closeSync, ftruncateSync, openSync, readSync, statfsSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InputError } from '../../../text/refusal.js';
import type { Memory } from '../device/memory.js';

/** Memory that QEMU maps too. Its file loses its name at once, so it goes with the processes however they end. */
export class SharedFile implements Memory {
  readonly descriptor: number;

  constructor(readonly bytes: number) {
    this.descriptor = openNameless(bytes);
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

/** /dev/shm spares the disk, but containers often have little room there. */
function openNameless(bytes: number): number {
  for (const folder of ['/dev/shm', tmpdir()]) {
    try {
      const { bavail, bsize } = statfsSync(folder);
      if (bavail * bsize < bytes) continue;
      const path = join(folder, `l3dpf-vm-${randomUUID()}`);
      const descriptor = openSync(path, 'wx+', 0o600);
      unlinkSync(path);
      return descriptor;
    } catch {
      // The next folder may do.
    }
  }
  throw new InputError(
    `neither /dev/shm nor ${tmpdir()} can take ${Math.ceil(bytes / 2 ** 20)} MB of guest memory: set TMPDIR to a writable folder with room`,
  );
}
