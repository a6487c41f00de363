// What a sound configuration may still lack on this machine, for this user.
import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf } from '../text/refusal.js';
import type { Config } from './config.js';
import { programProblem } from './hooks/program.js';

export function hookProblems({ hooks }: Config): string[] {
  return hooks.flatMap((hook) => programProblem(hook) ?? []);
}

/** The folder is made when it is first needed, so it is the nearest one that exists that must be writable. */
export function backupProblems({ schedules: { backup } }: Config): string[] {
  if (backup?.folder === undefined) return [];
  let nearest = backup.folder;
  while (!existsSync(nearest)) nearest = dirname(nearest);
  const problem = (cause: string): string[] => [`backups cannot be written to ${backup.folder}: ${nearest} ${cause}`];
  try {
    if (!statSync(nearest).isDirectory()) return problem('is not a folder');
    accessSync(nearest, constants.W_OK | constants.X_OK);
    return [];
  } catch (error) {
    return problem(codeOf(error) === 'EROFS' ? 'is read-only' : 'is not writable by this user');
  }
}
