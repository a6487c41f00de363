// Puts a backup in the history's place.
import { chownSync, existsSync, readdirSync, realpathSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { InputError } from '../text/refusal.js';
import { backUp, syncFolder, timeStamp } from './backup.js';
import { isSameFile, openBackup, refusalOfBackup } from './backup-file.js';
import { checkHistory } from './check.js';
import { explainStorage, historyPath, openHistory } from './database.js';
import { listDevices } from './devices.js';
import { SIDE_FILES } from './files.js';

/** Changes nothing unless the backup is sound and no daemon runs. Gives where the replaced history is kept. */
export async function restoreHistory(
  stateDir: string,
  file: string,
  lockStateFolder: (stateDir: string) => { release(): void },
): Promise<string | null> {
  const named = historyPath(stateDir);
  if (isSameFile(file, named)) throw new InputError(`${file} is the history itself: name a backup`);
  const path = existsSync(named) ? realpathSync(named) : named;
  const incoming = `${path}.incoming`;
  const backup = openBackup(file);
  try {
    const lock = lockStateFolder(stateDir);
    try {
      removeLeftovers(incoming);
      await backUp(backup, incoming);
      verify(incoming, file);
      return await replace(path, incoming);
    } finally {
      removeLeftovers(incoming);
      lock.release();
    }
  } catch (error) {
    throw refusalOfBackup(explainStorage(error, incoming), file);
  } finally {
    backup.close();
  }
}

/** The copy is what will be used, so the copy is checked. Remaps are let pass, for the next daemon chooses them afresh. */
function verify(copy: string, file: string): void {
  const database = openHistory(copy);
  try {
    const finding = checkHistory(database, listDevices(database)).find(({ kind }) => kind !== 'remaps');
    if (finding) throw new InputError(`${file} is damaged (${finding.text}): name another backup`);
  } finally {
    database.close();
  }
}

/** The old file's write-ahead log goes with it: left behind, it would be applied to the new one. */
async function replace(path: string, incoming: string): Promise<string | null> {
  const folder = dirname(path);
  // When root restores, the daemon's own user must still be able to write.
  if (process.getuid?.() === 0) chownSync(incoming, statSync(folder).uid, statSync(folder).gid);
  const kept = join(folder, `replaced-${timeStamp()}.db`);
  for (const suffix of ['', ...SIDE_FILES]) if (existsSync(path + suffix)) renameSync(path + suffix, kept + suffix);
  await syncFolder(folder);
  renameSync(incoming, path);
  await syncFolder(folder);
  return existsSync(kept) ? kept : null;
}

/** Of this restore, or of one that was killed. */
function removeLeftovers(incoming: string): void {
  const paths = readdirSync(dirname(incoming)).map((name) => join(dirname(incoming), name));
  for (const path of paths) if (path.startsWith(incoming)) rmSync(path);
}
