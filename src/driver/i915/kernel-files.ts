// Opening the kernel's files, with refusals that say what would help.
import { closeSync, constants, openSync } from 'node:fs';
import { reasonFor } from '../../formats/text.js';
import { codeOf, InputError } from '../../text/refusal.js';

export function using(path: string, flags: number, use: (file: number) => void): void {
  try {
    const file = openSync(path, flags);
    try {
      use(file);
    } finally {
      closeSync(file);
    }
  } catch (error) {
    throw explainFileError(error, flags === constants.O_RDONLY ? 'read' : 'write', path);
  }
}

export function explainFileError(error: unknown, verb: 'read' | 'write', path: string): InputError {
  return new InputError(`cannot ${verb} ${path}: ${causeOf(error)}`);
}

function causeOf(error: unknown): string {
  const code = codeOf(error);
  if (code !== 'EACCES' && code !== 'EPERM') return reasonFor(error);
  if (process.geteuid?.() !== 0) return 'permission denied; only root may, so run the daemon as root';
  if (code === 'EACCES') return 'permission denied, even as root; check what confines the daemon, such as its unit';
  return 'the kernel refuses even root, as it does under lockdown, which Secure Boot turns on; see /sys/kernel/security/lockdown';
}
