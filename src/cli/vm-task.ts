// What `l3dpf vm` has its guest do (the demo, a script or a shell), and what the guest gets from the host for it.
import { accessSync, constants, realpathSync, statSync } from 'node:fs';
import { readUtf8, reasonFor } from '../formats/text.js';
import type { Task } from '../ports/qemu/host/initramfs.js';
import { InputError, quote } from '../text/refusal.js';

const MAX_SCRIPT_MIB = 16;
/** Each takes a PCI slot. */
const MAX_WRITABLE = 16;
/** The guest has its own of these. */
const GUEST_FOLDERS = /^\/(run|dev|(proc|sys|run\/l3dpf|dev\/(?!shm\b)[^/]+)(\/.*)?)?$/;

export async function taskOf(script: string | undefined, demo: boolean): Promise<Task> {
  if (demo && script !== undefined) throw new InputError('--demo runs a script of its own: give one or the other');
  if (demo) return { kind: 'demo' };
  if (script === '') throw new InputError("the script's name is empty: name a file, or leave it out for a shell");
  if (script !== undefined) return { kind: 'script', text: await readScript(script), path: realPathOf(script) };
  if (!process.stdin.isTTY) return { kind: 'input' };
  return { kind: 'terminal', rows: process.stdout.rows || 24, columns: process.stdout.columns || 80 };
}

/** Turns each NAME or NAME=VALUE of --env into NAME=VALUE. */
export function environmentOf(variables: readonly string[]): string[] {
  return variables.map((variable) => {
    if (!/^[A-Za-z_]\w*(=|$)/.test(variable)) {
      throw new InputError(`--env ${quote(variable)} does not begin with a variable's name: use NAME or NAME=VALUE`);
    }
    if (variable.includes('=')) return variable;
    if (Object.hasOwn(process.env, variable)) return `${variable}=${process.env[variable]}`;
    throw new InputError(`--env ${variable}: there is no such variable. Export it, or use ${variable}=VALUE`);
  });
}

/** The real paths of the --rw folders, outer ones first. */
export function writableFolders(given: readonly string[]): string[] {
  const folders = [...new Set(given.map(writableFolder))].sort();
  if (folders.length <= MAX_WRITABLE) return folders;
  throw new InputError(`--rw takes at most ${MAX_WRITABLE} folders: name one that holds several of them`);
}

function writableFolder(given: string): string {
  try {
    if (!statSync(given).isDirectory()) throw new Error('it is not a folder');
    const folder = realpathSync(given);
    if (GUEST_FOLDERS.test(folder)) throw new Error(`it would hide the guest's own ${folder}`);
    if (folder.includes('\n')) throw new Error('its path has a line break');
    accessSync(folder, constants.W_OK);
    return folder;
  } catch (error) {
    throw new InputError(`cannot use --rw ${quote(given)}: ${reasonFor(error)}`);
  }
}

/** The shell would take Windows' CRs for parts of words. All other bytes stay as they are. */
async function readScript(path: string): Promise<Buffer> {
  let bytes = '';
  for await (const chunk of readUtf8(path)) {
    bytes += chunk.toString('latin1');
    if (bytes.length > MAX_SCRIPT_MIB * 2 ** 20) {
      throw new InputError(`${path} is larger than the limit of ${MAX_SCRIPT_MIB} MiB for a script`);
    }
  }
  if (bytes.startsWith('\x7fELF')) throw new InputError(`${path} is a program: name a script that runs it`);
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
