// The host's programs that a guest is made with.
import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { InputError } from '../../../text/refusal.js';

/** Each program's Debian package. */
const PACKAGES = {
  'qemu-system-x86_64': 'qemu-system-x86',
  busybox: 'busybox-static',
  perl: 'perl-base',
  setpriv: 'util-linux',
  zstd: 'zstd',
} as const;
export type Program = keyof typeof PACKAGES;

const ELF = { tableOffset: 32, entryBytes: 54, entries: 56, interpreter: 3 } as const;

/** Gives the programs' paths, or names every package that is missing. */
export function findPrograms<Name extends Program>(...names: Name[]): Record<Name, string> {
  const paths = names.map((name) => [name, onPath(name)] as const);
  const missing = paths.filter(([, path]) => !path).map(([name]) => name);
  if (missing.length === 0) return Object.fromEntries(paths) as Record<Name, string>;
  throw new InputError(
    `cannot find ${missing.join(', ')} on the PATH: install Debian's ${missing.map((name) => PACKAGES[name]).join(', ')}`,
  );
}

/** Whether a 64-bit ELF program runs with no loader, and so with no libraries. */
export function isStatic(program: Buffer): boolean {
  if (program.toString('latin1', 0, 5) !== '\x7fELF\x02') return false;
  const table = Number(program.readBigUInt64LE(ELF.tableOffset));
  const types = Array.from({ length: program.readUInt16LE(ELF.entries) }, (_, index) =>
    program.readUInt32LE(table + index * program.readUInt16LE(ELF.entryBytes)),
  );
  return !types.includes(ELF.interpreter);
}

function onPath(name: string): string | undefined {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => resolve(folder, name))
    .find(isProgram);
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
