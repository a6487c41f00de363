// Where a state folder's scheduled backups are, and which is the newest.
import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { backupFolder, namesIn, timeStamp } from '../store/files.js';

const ROTATED_BACKUP = /^history-\d{8}T\d{6}\.\d{3}Z\.db$/;

/** It names the folder that the schedule was given, for commands that do not read the daemon's configuration. */
const POINTER = 'backup-folder';

/** For a backup that is made now. */
export function rotatedName(): string {
  return `history-${timeStamp()}.db`;
}

export function noteBackupFolder(stateDir: string, folder: string): void {
  try {
    if (!backupFolders(stateDir).includes(folder)) writeFileSync(join(stateDir, POINTER), `${folder}\n`);
  } catch {
    // The backup is good all the same, and the next one tries again.
  }
}

export function backupFolders(stateDir: string): string[] {
  try {
    const [, named] = /^(.+)\n$/s.exec(readFileSync(join(stateDir, POINTER), 'utf8')) ?? [];
    return named ? [named, backupFolder(stateDir)] : [backupFolder(stateDir)];
  } catch {
    return [backupFolder(stateDir)];
  }
}

/** The newest first. A name from the future was given by a wrong clock, and would pass for the newest for ever. */
export function backupsIn(folders: readonly string[]): string[] {
  const paths = folders.flatMap((folder) =>
    namesIn(folder).flatMap((name) => (ROTATED_BACKUP.test(name) ? join(folder, name) : [])),
  );
  const now = rotatedName();
  const fromFuture = (path: string): number => Number(basename(path) > now);
  return paths.sort((a, b) => fromFuture(a) - fromFuture(b) || (basename(a) > basename(b) ? -1 : 1));
}
