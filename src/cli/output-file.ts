// Files that a command writes where the user says.
import { accessSync, closeSync, constants, existsSync, openSync, readSync, realpathSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { checkCreatable, writeWholeFile } from '../formats/whole-file.js';
import { SIDE_FILES } from '../history/store/database.js';
import { codeOf, InputError, messageOf } from '../text/refusal.js';
import { withSignalsHeld } from './signals.js';

const SQLITE_MARK = 'SQLite format 3\0';

/** Refuses a path that cannot be written, or whose writing would destroy a database or one of the inputs. */
export function checkOutput(path: string, inputs: readonly string[]): void {
  if (path === '' || path === '-' || path.endsWith('/')) {
    throw new InputError(`"${path}" is no file name: name a file to write`);
  }
  const existing = orRefuse(path, () => {
    accessSync(`${dirname(targetOf(path))}/`, constants.W_OK);
    return statSync(path, { throwIfNoEntry: false });
  });
  if (existing && !existing.isFile()) throw new InputError(`${path} is not a regular file: name a file to write`);
  const owners = SIDE_FILES.filter((suffix) => path.endsWith(suffix)).map((suffix) => path.slice(0, -suffix.length));
  if ([path, ...owners].some(isDatabase)) throw new InputError(`${path} is part of a database: name another file`);
  const isInput = inputs.some((input) => existsSync(input) && targetOf(input) === targetOf(path));
  if (isInput) throw new InputError(`${path} is also an input: name another file`);
}

/** For output that takes long to make. Permissions do not tell all: root has them in folders that take no new file. */
export function checkOutputCreatable(path: string): void {
  orRefuse(path, () => withSignalsHeld(() => checkCreatable(targetOf(path))));
}

/** Checks all of a command's output files, by the names of their flags, so that no long run is lost to a mistyped path. */
export function checkOutputs(paths: Readonly<Record<string, string | undefined>>, inputs: readonly string[]): void {
  const flagFor = new Map<string, string>();
  for (const [flag, path] of Object.entries(paths)) {
    if (path === undefined) continue;
    const other = flagFor.get(resolve(path));
    if (other) throw new InputError(`--${other} and --${flag} name one file: use two`);
    flagFor.set(resolve(path), flag);
    checkOutput(path, inputs);
    checkOutputCreatable(path);
  }
}

export function writeOutput(path: string, content: string | Uint8Array): void {
  try {
    withSignalsHeld(() => writeWholeFile(targetOf(path), content));
  } catch (error) {
    throw new Error(`cannot write ${path} (${messageOf(error)}): check the disk`);
  }
}

function orRefuse<Result>(path: string, attempt: () => Result): Result {
  try {
    return attempt();
  } catch (error) {
    const remedy =
      codeOf(error) === 'ENAMETOOLONG' ? 'use a shorter name' : 'check that its folder exists and may be written';
    throw new InputError(`cannot write ${path} (${codeOf(error)}): ${remedy}`);
  }
}

/** A link is followed, not replaced. */
function targetOf(path: string): string {
  return existsSync(path) ? realpathSync(path) : path;
}

function isDatabase(path: string): boolean {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return false;
  const start = Buffer.alloc(SQLITE_MARK.length);
  const file = openSync(path, 'r');
  try {
    readSync(file, start);
  } finally {
    closeSync(file);
  }
  return start.toString('latin1') === SQLITE_MARK;
}
