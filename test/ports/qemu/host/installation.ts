// Stand-ins for a kernel's files, with only the parts that are read before a boot.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { temporaryFolder } from '../../../support/command.js';

/** A bzImage's setup header: "HdrS" at 0x202, and at 0x20E where the version is, less 0x200. */
export function kernelImage(release: string) {
  const image = Buffer.alloc(0x400);
  image.write('HdrS', 0x202);
  image.writeUInt16LE(0x100, 0x20e);
  image.write(`${release} (builder@example) #1 SMP`, 0x300);
  return image;
}

export function moduleImage(release: string, depends = '') {
  return `\x7fELF\0parmtype=error_capture:bool\0parmtype=reset:uint\0depends=${depends}\0vermagic=${release} SMP \0`;
}

export function treeOf(files: Record<string, string | Buffer>) {
  const root = temporaryFolder();
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content, { mode: 0o755 });
  }
  return root;
}

export const installed = (release: string) => ({
  [`boot/vmlinuz-${release}`]: kernelImage(release),
  [`lib/modules/${release}/kernel/i915.ko`]: moduleImage(release),
});
