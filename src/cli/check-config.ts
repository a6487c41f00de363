// `daemon --check-config`: all that can be known of a configuration without starting anything.
import type { Command } from 'commander';
import type { Config } from '../daemon/config.js';
import { backupProblems, hookProblems } from '../daemon/config-problems.js';
import { nextRun } from '../daemon/schedules/cron.js';
import { plural } from '../text/numbers.js';
import { InputError } from '../text/refusal.js';
import { present, remark, table } from './output.js';

const SIMULATED_SCHEDULES = ['patrol', 'inject'] as const;

/** `config` has been read from the command's --config, so its keys and values are sound. */
export function checkConfig(command: Command, config: Config): void {
  const { config: file, backend } = command.opts();
  if (file === undefined) throw new InputError('--check-config needs a file: add --config FILE');
  const misplaced = backend === 'i915' ? SIMULATED_SCHEDULES.filter((name) => config.schedules[name]) : [];
  const problems = [
    ...hookProblems(config),
    ...misplaced.map((name) => `the ${name} schedule needs the simulated GPU`),
  ];
  if (problems.length > 0) throw new InputError(`${file}: ${problems.join('; ')}`);

  // No refusal, for the daemon may run as another user.
  const warnings = backupProblems(config);
  for (const warning of warnings) remark(`warning: ${warning}`);
  const schedules = Object.entries(config.schedules).flatMap(([name, schedule]) =>
    schedule ? { name, cron: schedule.cron, next: new Date(nextRun(schedule.cron)).toISOString() } : [],
  );
  const rows = schedules.map(({ name, cron, next }) => [name, cron.replace(/\s+/g, ' '), next]);
  present(command, { ok: true, hooks: config.hooks.length, schedules, warnings }, () => [
    `${file} is valid, with ${plural(config.hooks.length, 'hook')} and ${plural(schedules.length, 'schedule')}.`,
    ...(rows.length > 0 ? table(['schedule', 'cron', 'next run'], rows) : []),
  ]);
}
