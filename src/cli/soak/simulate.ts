// What `simulate` and `simulate merge` do once their arguments are read.
import { availableParallelism } from 'node:os';
import type { Command } from 'commander';
import { devicesOf, type Shard, WHOLE } from '../../soak/campaign.js';
import { deviceNumbers, devicesPerBatch } from '../../soak/fleet.js';
import { withPool } from '../../soak/pool.js';
import { type Totals, work } from '../../soak/simulate/fleet.js';
import { CAVEAT, costRows, describeStudy, SURVIVAL, studyPage, survivalRows } from '../../soak/simulate/report.js';
import { mergeStudyShards, type StudyHeading, type StudyResult, studyResultOf } from '../../soak/simulate/result.js';
import { DEFAULT_DEVICES, expectedFaults, POLICY_NAMES, planStudy } from '../../soak/simulate/study.js';
import { MAX_BANKS } from '../../spec/geometry.js';
import { checkChoice, InputError } from '../../text/refusal.js';
import { versionOf } from '../options.js';
import { EXIT, present, remark, table } from '../output.js';
import { checkOutputs, writeOutput } from '../output-file.js';
import { showProgress } from '../progress.js';
import { abandonsShard, interruptibly } from '../signals.js';
import { type Saved, savedLines, saveLives } from './save.js';

interface Outputs {
  readonly out?: string;
  readonly report?: string;
}

interface Flags extends Outputs {
  readonly duration?: string;
  readonly devices?: number;
  readonly profile: string;
  readonly seed: number;
  readonly policy: string;
  readonly patrol?: string;
  readonly save?: boolean;
  readonly jobs?: number;
  readonly shard?: Shard;
}

export async function simulate(flags: Flags, command: Command): Promise<void> {
  const { duration, save, devices = save ? 1 : DEFAULT_DEVICES, shard = WHOLE, out, report } = flags;
  if (duration === undefined) throw new InputError('say how long the devices live, as in --duration 5y');
  const names = flags.policy.split(',').map((name) => checkChoice('policy', name.trim(), POLICY_NAMES));
  const study = await planStudy({ ...flags, duration, devices });
  checkOutputs({ out, report }, [flags.profile]);
  const heading = { version: versionOf(command), study, policyNames: [...new Set(names)], shard, partial: false };
  if (save) {
    const { totals, saved } = await saveLives(heading, command);
    return deliver(studyResultOf(heading, totals), flags, command, saved);
  }
  const { total, signal } = await runFleet(heading, flags.jobs);
  if (abandonsShard(flags.shard, signal)) return;
  if (total.devices === 0) throw new Error('interrupted before the first device had lived its life');
  deliver(studyResultOf({ ...heading, partial: signal !== undefined }, total), flags, command);
}

export async function merge(files: readonly string[], { out, report }: Outputs, command: Command): Promise<void> {
  checkOutputs({ out, report }, files);
  deliver(await mergeStudyShards(files), { out, report }, command);
}

async function runFleet(
  heading: StudyHeading,
  jobs = availableParallelism(),
): Promise<{ total: Totals; signal?: NodeJS.Signals }> {
  const { study, policyNames: policies, shard } = heading;
  const range = devicesOf(study, shard);
  const devices = range.last - range.first + 1;
  const faults = policies.length * expectedFaults(study.profile, MAX_BANKS, study.durationMs);
  const progress = showProgress('devices', devices);
  const settings = { batchSize: devicesPerBatch({ devices: 1, faults }), onProgress: progress.advance };
  return interruptibly(async (signal) => {
    const { total } = await withPool(Math.min(jobs, devices), (pool) =>
      pool.run(work, { study, policies }, deviceNumbers(range), { ...settings, signal }),
    );
    return { total, signal: total.devices < devices ? signal.reason : undefined };
  }).finally(progress.stop);
}

/** The files come first, because printing to a closed pipe ends the process. The result is printed even if they fail. */
function deliver(result: StudyResult, { out, report }: Outputs, command: Command, saved?: Saved): void {
  if (result.partial) process.exitCode = EXIT.failed;
  try {
    if (out !== undefined) writeOutput(out, `${JSON.stringify(result)}\n`);
    if (report === undefined) return;
    writeOutput(report, studyPage(result));
    remark(`wrote ${report}`);
  } finally {
    present(command, { ...result, saved: saved?.names }, () => [
      describeStudy(result),
      '',
      `${SURVIVAL}:`,
      ...table(['after', ...result.policyNames], survivalRows(result)),
      '',
      ...table(['in all', ...result.policyNames], costRows(result)),
      '',
      CAVEAT,
      ...(saved ? savedLines(saved) : []),
    ]);
  }
}
