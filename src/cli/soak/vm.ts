// What `soak vm` does once its arguments are read.
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import type { KernelChoice } from '../../ports/qemu/host/kernel.js';
import { type CampaignResult, runCampaign } from '../../ports/qemu/soak/campaign.js';
import { grouped, plural } from '../../text/numbers.js';
import { EXIT, present } from '../output.js';
import { checkOutputs, writeOutput } from '../output-file.js';
import { interruptibly } from '../signals.js';
import { mainScript, remarkWithTime, showStage } from '../vm-boot.js';

const DEFAULT_FAULTS = 100;

interface Options extends KernelChoice {
  readonly seed: number;
  readonly faults?: number;
  readonly repro?: string;
}

export async function vm(options: Options, command: Command): Promise<void> {
  const { kernel, modules, seed, faults = DEFAULT_FAULTS, repro } = options;
  checkOutputs({ repro }, kernel === undefined ? [] : [kernel]);
  const onRound = (done: number): void => remarkWithTime(`${grouped(done)} of ${plural(faults, 'fault')}`);
  const campaign = { kernel, modules, seed, faults, onRound, main: mainScript(), progress: showStage };
  const result = await interruptibly((signal) => runCampaign({ ...campaign, signal }));
  const violations = result.violations.map(({ rule, detail, script }) => {
    const path = repro ?? join(mkdtempSync(join(tmpdir(), 'l3dpf-soak-')), `${rule}.sh`);
    const origin = `# A script for \`l3dpf vm\`. With seed ${seed}, on Linux ${result.kernel}, it broke the rule ${rule}.`;
    writeOutput(path, `#!/bin/sh\n${origin}\n${script}`);
    return { rule, detail, repro: path };
  });
  if (result.partial || violations.length > 0) process.exitCode = EXIT.failed;
  const sameKernel = Object.entries({ kernel, modules }).map(([flag, path]) => (path ? ` --${flag} ${path}` : ''));
  present(command, { seed, ...result, violations }, () => [
    `Linux ${result.kernel} and the daemon, seed ${seed}`,
    ...countLines(result),
    '',
    ...violations.flatMap(({ rule, detail, repro }) => [
      `${rule}: ${detail}`,
      `Run it again with: l3dpf vm ${repro}${sameKernel.join('')}`,
    ]),
    verdict(result),
  ]);
}

function countLines(result: CampaignResult): string[] {
  const { faults, errors, events, resets, jobsChecked, copies, rounds } = result;
  const exceptions: [count: number, what: string][] = [
    [result.lost, 'Errors that the daemon lost'],
    [result.doubled, 'Events that it stored twice, or for no error'],
    [result.unannounced, 'Errors that i915 never announced'],
    [result.missed, 'Errors that came while the daemon was down, or just before it was killed'],
    [copies, 'Old errors that a context brought back'],
    [result.copiesStored, '  stored again, as user space could not tell them from new ones'],
    [result.takenForCopies, 'Errors in spares that were not stored, as user space could not tell them from old ones'],
    [result.phantoms, 'Uevents that i915 sent for no error'],
  ];
  return [
    `${plural(faults, 'fault')}, ${plural(errors, 'error')}, ${plural(events, 'event')}, ${plural(resets, 'reset')}`,
    `${plural(rounds.hang, 'hang')}, ${plural(rounds.reload, 'reload')} of i915, ${plural(rounds.kill, 'kill')} of the daemon`,
    `The remaps of ${plural(jobsChecked, 'job')} were checked`,
    ...exceptions.filter(([count]) => count > 0).map(([count, what]) => `${what}: ${grouped(count)}`),
  ];
}

function verdict({ partial, violations }: CampaignResult): string {
  const found = violations.length > 0 ? 'a rule was broken' : 'no rule was broken';
  if (partial) return `Partial result, interrupted: ${found}`;
  return `${violations.length > 0 ? 'Failed' : 'Passed'}: ${found}`;
}
