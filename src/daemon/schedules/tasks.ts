// What each schedule does.
import type { Logger } from 'pino';
import type { Status } from '../../history/queries/status.js';
import { backupFolder } from '../../history/store/files.js';
import type { Store } from '../../history/store/store.js';
import { backUpRotating, describeKept } from '../../history/upkeep/backup.js';
import { plural } from '../../text/numbers.js';
import type { Backend } from '../backend.js';
import type { Config } from '../config.js';
import { injectAtRandom } from '../injection.js';
import { simulated } from '../simulation.js';
import { describeStatus } from '../status.js';
import { pruneTask } from './pruning.js';
import type { Task } from './schedules.js';

interface TaskHost {
  readonly backend: Backend;
  readonly store: Store;
  readonly log: Logger;
  status(): Status;
}

export function scheduledTasks(schedules: Config['schedules'], service: TaskHost, stateDir: string): Task[] {
  const { patrol, prune, backup, summary, inject } = schedules;
  const { backend, store } = service;
  const tasks: Task[] = [];
  const add = (name: string, { cron }: { cron: string }, run: Task['run']): number => tasks.push({ name, cron, run });
  if (patrol) {
    const simulation = simulated(backend, 'schedule a patrol');
    add('patrol', patrol, () => `found ${plural(simulation.patrol(), 'error')}`);
  }
  if (prune) add('prune', prune, pruneTask(prune, store, stateDir, service.log));
  if (backup) {
    const { folder = backupFolder(stateDir), keep } = backup;
    add('backup', backup, async (stopping) => {
      const { path, kept } = await backUpRotating(store.database, folder, keep, stopping);
      for (const older of kept) service.log.warn(`backup: ${describeKept(older)}`);
      return `wrote ${path}`;
    });
  }
  if (summary) add('summary', summary, () => describeStatus(service.status()));
  if (inject) {
    const simulation = simulated(backend, 'schedule fault injection');
    add('inject', inject, () => {
      const { injected, detected } = injectAtRandom(simulation, { kinds: inject.kinds, count: inject.count ?? 1 });
      return `injected ${plural(injected, 'fault')}, ${detected} detected`;
    });
  }
  return tasks;
}
