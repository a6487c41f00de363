// A campaign in one guest: feeds the episodes to its shell, and stops at the first that breaks a rule.
import { PassThrough } from 'node:stream';
import type { KernelChoice } from '../host/kernel.js';
import { runVm, type VmOptions } from '../vm.js';
import type { Violation } from './judge.js';
import { type Episode, planEpisodes, type Round, scriptOf } from './plan.js';
import { Referee } from './referee.js';
import { addTally, emptyTally, type Tally } from './tally.js';

/** Far longer than the boot or a round takes, even on a busy host. */
const STALL_MINUTES = 15;

export interface CampaignOptions extends KernelChoice, Pick<VmOptions, 'main' | 'signal' | 'progress'> {
  readonly seed: number;
  readonly faults: number;
  readonly onRound: (faultsSoFar: number) => void;
}

export interface CampaignResult extends Tally {
  kernel: string;
  faults: number;
  readonly rounds: Record<Round['kind'], number>;
  /** Each with a script for `l3dpf vm` that broke the rule. */
  readonly violations: (Violation & { readonly script: string })[];
  /** It was interrupted, and counts only the episodes that had ended. */
  partial: boolean;
}

export async function runCampaign(options: CampaignOptions): Promise<CampaignResult> {
  const rounds = { queue: 0, 'long-job': 0, hang: 0, kill: 0, reload: 0, spare: 0 };
  const result: CampaignResult = { kernel: '', faults: 0, ...emptyTally(), rounds, violations: [], partial: false };
  let canReload = true;
  const guest = new Guest({
    ...options,
    progress(stage, kernel) {
      result.kernel = kernel.release;
      canReload = kernel.modules.some(({ name }) => name === 'i915');
      options.progress(stage, kernel);
    },
  });
  try {
    for (const episode of planEpisodes(options.seed, options.faults)) {
      const { begun, tally, violation } = await guest.run(episode, (done) =>
        options.onRound(result.faults + faultsIn(done)),
      );
      result.faults += faultsIn(begun);
      addTally(result, tally);
      for (const { kind } of begun) if (kind !== 'reload' || canReload) rounds[kind]++;
      if (!violation) continue;
      result.violations.push({ ...violation, script: scriptOf(begun) });
      // The last round alone often breaks the same rule, and makes a much shorter script.
      const alone = begun.length > 1 ? await guest.run(begun.slice(-1), () => {}) : null;
      if (alone?.violation?.rule === violation.rule)
        result.violations[0] = { ...alone.violation, script: scriptOf(alone.begun) };
      break;
    }
  } catch (error) {
    if (!options.signal.aborted) throw error;
    result.partial = true;
  } finally {
    await guest.end();
  }
  return result;
}

function faultsIn(episode: Episode): number {
  return episode.reduce((sum, { faults }) => sum + faults, 0);
}

/** A guest whose shell runs one episode at a time. */
class Guest {
  private readonly referee = new Referee();
  private readonly stdin = new PassThrough();
  private readonly ending = new AbortController();
  private readonly watchdog: NodeJS.Timeout;
  /** Rejects, with the cause. */
  private readonly ended: Promise<never>;
  private stdout = '';
  private stderr = '';
  private onOutput = (): void => {};

  constructor(options: CampaignOptions) {
    const stall = new Error(`the guest has made no progress for ${STALL_MINUTES} minutes`);
    this.watchdog = setTimeout(() => this.ending.abort(stall), STALL_MINUTES * 60_000);
    options.signal.addEventListener('abort', () => this.ending.abort());
    this.ended = runVm({
      ...options,
      task: { kind: 'input' },
      runsDaemon: true,
      referee: this.referee,
      signal: this.ending.signal,
      stdin: this.stdin,
      stdout: async (bytes) => {
        this.stdout += bytes;
        this.watchdog.refresh();
        if (bytes.length > 0) this.onOutput();
      },
      stderr: async (bytes) => {
        this.stderr += bytes;
      },
    }).then(({ status }) => Promise.reject(new Error(`the guest's shell ended with status ${status}: ${this.stderr}`)));
  }

  /** Gives the rounds that were begun. If there is a violation, it came in the last of them. */
  async run(
    episode: Episode,
    onRound: (done: Episode) => void,
  ): Promise<{ begun: Episode; tally: Tally; violation: Violation | null }> {
    this.stdout = '';
    this.stderr = '';
    const roundsDone = (): number => this.stdout.match(/^round done$/gm)?.length ?? 0;
    const finished = new Promise<void>((resolve) => {
      this.onOutput = () =>
        this.stdout.includes('episode done\n') ? resolve() : onRound(episode.slice(0, roundsDone()));
    });
    const marked = episode.map((round) => ({ ...round, steps: [...round.steps, 'echo round done'] }));
    this.stdin.write(`(\n${scriptOf(marked)}) </dev/null; echo episode done\n`);
    await Promise.race([finished, this.ended]);
    const { tally, violation } = this.referee.judge;
    const failure = roundsDone() < episode.length ? { rule: 'step-failed' as const, detail: this.stderr.trim() } : null;
    return { begun: episode.slice(0, roundsDone() + 1), tally, violation: violation ?? failure };
  }

  async end(): Promise<void> {
    clearTimeout(this.watchdog);
    this.ending.abort();
    await this.ended.catch(() => {});
  }
}
