// Cuts a violation down to a case from which no one thing can be taken away. That need not be the smallest of all.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Rule } from '../checkers/rules.js';
import type { ProgramSettings } from '../external/choice.js';
import { crashSite } from '../external/error-output.js';
import type { Episode } from '../fault-schedule.js';
import type { Violation } from '../findings.js';
import { type Case, type Failure, runCase, sizeOf } from './case.js';
import { faultsThenJobs, OF_A_CASE, OF_ANY_EPISODE, simplerEpisodes } from './simplifications.js';

/** Another device may come down further. One is begun only while so few trials have been made. */
const TRIALS_BEFORE_LAST_DEVICE = 300;
/** A program may use a clock or chance of its own. It is run so often on the first case, and again on the last. */
const CONFIRMATIONS = 3;
/** Each of these stands for many different mistakes, which only the detail tells apart. */
const BROAD_RULES: readonly Rule[] = [
  'crash',
  'driver-exited',
  'driver-hung',
  'driver-flooded',
  'bad-request',
  'false-claim',
  'advice-ignored',
];

export interface Shrinking {
  readonly settings: ProgramSettings;
  /** Ends the search, with the smallest case so far. */
  readonly stopped: () => boolean;
  readonly onTrial: () => void;
}

export interface Shrunk extends Failure {
  /** A case that had failed did not fail in the same way again, so this is the first failure as it was found. */
  readonly flaky: boolean;
}

/** Every case that it keeps fails as the first of these does. There must be one. */
export async function shrink(failures: readonly Failure[], how: Shrinking): Promise<Shrunk> {
  const whole = failures.map(({ subject, violation }) => ({
    subject: { ...subject, rule: violation.rule },
    violation,
  }));
  const signature = signatureOf(whole[0].violation);
  const found: Failure[] = [];
  let trials = 0;
  for (const failure of whole.filter(({ violation }) => signatureOf(violation) === signature)) {
    const search = new Search(failure, signature, how);
    if (!(await search.run())) return { ...whole[0], flaky: true };
    found.push(search.best);
    trials += search.trials;
    if (trials > TRIALS_BEFORE_LAST_DEVICE || how.stopped() || search.best.subject.episodes.length === 0) break;
  }
  return { ...found.toSorted(bySize)[0], flaky: false };
}

/** What two failures share if they are the same one. Numbers are left out, but for a place in the driver's source. */
export function signatureOf({ rule, detail, stderr = [] }: Violation): string {
  if (!BROAD_RULES.includes(rule)) return rule;
  const { message, place } = crashSite(rule === 'driver-exited' ? stderr : []);
  const withoutNumbers = (text: string): string => text.replace(/(?<!status )-?\b(0x[\da-f]+|\d[\d.,]*)/gi, '#');
  return [rule, withoutNumbers(detail), withoutNumbers(message), place].join('\n');
}

function bySize(a: Failure, b: Failure): number {
  const [ours, theirs] = [sizeOf(a.subject), sizeOf(b.subject)];
  return ours.faults - theirs.faults || ours.jobs - theirs.jobs || ours.mishaps - theirs.mishaps;
}

class Search {
  trials = 0;

  constructor(
    public best: Failure,
    private readonly signature: string,
    private readonly how: Shrinking,
  ) {}

  /** False if the driver is found to fail only sometimes. */
  async run(): Promise<boolean> {
    if (!(await this.failsAgain())) return false;
    for (let before: Failure | undefined; before !== this.best; ) {
      before = this.best;
      await this.dropEpisodes();
      for (const simplify of OF_ANY_EPISODE) await this.tryEpisodes(this.episodes.map(simplify));
      for (const simplify of OF_A_CASE) await this.try(simplify(this.best.subject));
      for (let index = this.episodes.length - 1; index >= 0 && !this.how.stopped(); index--) {
        while (await this.simplifyEpisode(index));
        await this.tryEpisodes(this.episodes.toSpliced(index, 1, ...faultsThenJobs(this.episodes[index])));
      }
    }
    return this.failsAgain();
  }

  private async failsAgain(): Promise<boolean> {
    const { subject } = this.best;
    for (let left = subject.driver === 'outside' ? CONFIRMATIONS : 1; left > 0; left--) {
      await nextTurn();
      if (!this.how.stopped() && !this.failsAlike(subject)) return false;
    }
    return true;
  }

  private get episodes(): readonly Episode[] {
    return this.best.subject.episodes;
  }

  /** As in delta debugging: all, then halves, and so on down to one at a time. The last is the likeliest to matter. */
  private async dropEpisodes(): Promise<void> {
    for (let count = this.episodes.length; count >= 1; count = count > 1 ? Math.ceil(count / 2) : 0) {
      for (let from = 0; from < this.episodes.length && !this.how.stopped(); ) {
        if (!(await this.tryEpisodes(this.episodes.toSpliced(from, count)))) from += count;
      }
    }
  }

  private async simplifyEpisode(index: number): Promise<boolean> {
    for (const simpler of simplerEpisodes(this.episodes[index])) {
      if (await this.tryEpisodes(this.episodes.with(index, simpler))) return true;
    }
    return false;
  }

  private tryEpisodes(episodes: readonly Episode[]): Promise<boolean> {
    return this.try({ ...this.best.subject, episodes });
  }

  private async try(candidate: Case): Promise<boolean> {
    if (isDeepStrictEqual(candidate, this.best.subject)) return false;
    // A signal is heard only between turns of the event loop.
    await nextTurn();
    return !this.how.stopped() && this.failsAlike(candidate);
  }

  /** Keeps it if so. */
  private failsAlike(candidate: Case): boolean {
    const [violation] = runCase(candidate, this.how.settings).violations;
    this.trials++;
    this.how.onTrial();
    if (!violation || signatureOf(violation) !== this.signature) return false;
    this.best = { subject: candidate, violation };
    return true;
  }
}
