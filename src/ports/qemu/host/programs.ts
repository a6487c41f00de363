// The host's programs that a guest is made with.
import which from 'which';
import { InputError } from '../../../text/refusal.js';

interface Program {
  readonly file: string;
  readonly debianPackage: string;
}

const PROGRAMS = {
  qemu: { file: 'qemu-system-x86_64', debianPackage: 'qemu-system-x86' },
  busybox: { file: 'busybox', debianPackage: 'busybox-static' },
  zstd: { file: 'zstd', debianPackage: 'zstd' },
  // The base system's, which are there whatever the PATH says.
  setpriv: { file: '/usr/bin/setpriv', debianPackage: 'util-linux' },
  perl: { file: '/usr/bin/perl', debianPackage: 'perl-base' },
  udevadm: { file: '/bin/udevadm', debianPackage: 'udev' },
} as const satisfies Record<string, Program>;
type Name = keyof typeof PROGRAMS;

export type GuestPrograms = Readonly<Record<'qemu' | 'busybox' | 'setpriv', string>>;

const ELF = { tableOffset: 32, entryBytes: 54, entries: 56, interpreter: 3 } as const;

/** `forDaemon` asks also for what `l3dpf daemon` needs in the guest. */
export function findGuestPrograms(forDaemon: boolean): GuestPrograms {
  if (process.platform !== 'linux' || process.arch !== 'x64') {
    throw new InputError("the guest runs this machine's own programs, so it needs Linux on x86-64");
  }
  const [qemu, busybox, setpriv] = findPrograms(
    'qemu',
    'busybox',
    'setpriv',
    'perl',
    ...(forDaemon ? (['udevadm'] as const) : []),
  );
  return { qemu, busybox, setpriv };
}

/** Gives the programs' paths, or names every package that is missing. */
export function findPrograms(...names: Name[]): string[] {
  const programs = names.map((name) => ({
    ...PROGRAMS[name],
    path: which.sync(PROGRAMS[name].file, { nothrow: true }),
  }));
  const missing = programs.filter(({ path }) => !path);
  if (missing.length === 0) return programs.flatMap(({ path }) => path ?? []);
  const [files, packages] = [missing.map(({ file }) => file), missing.map(({ debianPackage }) => debianPackage)];
  throw new InputError(
    `cannot find ${files.join(' or ')}: install it, on Debian with \`apt install ${packages.join(' ')}\``,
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
