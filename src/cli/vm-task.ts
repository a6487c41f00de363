// What `l3dpf vm` has its guest do: the demo, a script or a shell.
import { realpathSync } from 'node:fs';
import { readUtf8 } from '../formats/text.js';
import type { Task } from '../ports/qemu/host/initramfs.js';
import { InputError } from '../text/refusal.js';

const LARGEST_SCRIPT_MIB = 16;

export async function taskOf(script: string | undefined, demo: boolean): Promise<Task> {
  if (demo && script !== undefined) throw new InputError('--demo runs a script of its own: give one or the other');
  if (demo) return { kind: 'demo' };
  if (script === '') throw new InputError("the script's name is empty: name a file, or leave it out for a shell");
  if (script !== undefined) return { kind: 'script', text: await readScript(script), path: realPathOf(script) };
  if (!process.stdin.isTTY) return { kind: 'input' };
  return { kind: 'terminal', rows: process.stdout.rows || 24, columns: process.stdout.columns || 80 };
}

/** The shell would take Windows' CRs for parts of words. All other bytes stay as they are. */
async function readScript(path: string): Promise<Buffer> {
  let bytes = '';
  for await (const chunk of readUtf8(path)) {
    bytes += chunk.toString('latin1');
    if (bytes.length > LARGEST_SCRIPT_MIB * 2 ** 20) {
      throw new InputError(`${path} is larger than the limit of ${LARGEST_SCRIPT_MIB} MiB for a script`);
    }
  }
  if (bytes.startsWith('\x7fELF')) throw new InputError(`${path} is a program: name a shell script that runs it`);
  const ending = /\r\n?|\n/.exec(bytes)?.[0] ?? '\n';
  return Buffer.from(bytes.replaceAll(ending, '\n'), 'latin1');
}

/** A pipe has none. */
function realPathOf(path: string): string | undefined {
  try {
    return realpathSync(path);
  } catch {
    return undefined;
  }
}
