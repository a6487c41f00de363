import { accessSync, closeSync, constants, existsSync, openSync, readSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { HookConfig } from '../config.js';

/** Where Node looks when there is no PATH. */
const DEFAULT_PATH = '/usr/bin:/bin';
/** As much of a script's first line as Linux reads. */
const FIRST_LINE_BYTES = 256;

/** Why a hook could not be started, by this user and with this PATH; null if it could. */
export function programProblem({ on, run: [program] }: HookConfig): string | null {
  const folders = (process.env.PATH ?? DEFAULT_PATH).split(delimiter);
  const named = program.includes('/');
  const found = (named ? [program] : folders.map((folder) => join(folder, program))).filter((path) => existsSync(path));
  const path = found.find(isExecutable);
  const subject = `the ${on} hook's program ${JSON.stringify(program)}`;
  if (found.length === 0) {
    const advice = /\s/.test(program) ? ': there is no shell, so give each argument as an item of the list' : '';
    return `${subject} ${named ? 'does not exist' : 'is not on the PATH'}${advice}`;
  }
  if (path === undefined) return `${subject} is not an executable file`;
  const interpreter = interpreterOf(path);
  if (interpreter === undefined || isExecutable(interpreter)) return null;
  return `${subject} needs the interpreter ${JSON.stringify(interpreter)}, which cannot be run`;
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** As the kernel reads it, so with the carriage return of a script that was saved on Windows. */
function interpreterOf(path: string): string | undefined {
  const start = Buffer.alloc(FIRST_LINE_BYTES);
  try {
    const file = openSync(path, 'r');
    try {
      readSync(file, start);
    } finally {
      closeSync(file);
    }
  } catch {
    // A program may be executable and not readable.
  }
  return /^#![ \t]*([^ \t\n\0]+)/.exec(start.toString())?.[1];
}
