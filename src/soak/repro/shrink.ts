// Cuts a violation down to a case from which no one thing can be taken away. That need not be the smallest of all.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { ProgramSettings } from '../external/choice.js';
import type { Episode } from '../fault-schedule.js';
import { type Case, type Failure, runCase, sizeOf } from './case.js';
import { faultsThenJobs, OF_A_CASE, OF_ANY_EPISODE, simplerEpisodes } from './simplifications.js';

/** Another device may come down further. One is begun only while so few trials have been made. */
const TRIALS_BEFORE_LAST_DEVICE = 300;

export interface Shrinking {
  readonly settings: ProgramSettings;
  /** Ends the search, with the smallest case so far. */
  readonly stopped: () => boolean;
  readonly onTrial: () => void;
}

/** Keeps to the rule of the first violation. Null if no device breaks it again, as an outside driver's may not. */
export async function shrink(failures: readonly Failure[], how: Shrinking): Promise<Failure | null> {
  const found: Failure[] = [];
  let trials = 0;
  for (const { subject, violation } of failures.filter((one) => one.violation.rule === failures[0].violation.rule)) {
    const search = new Search(how);
    const shrunk = await search.from({ ...subject, rule: violation.rule });
    if (shrunk) found.push(shrunk);
    trials += search.trials;
    if (trials > TRIALS_BEFORE_LAST_DEVICE || how.stopped() || shrunk?.subject.episodes.length === 0) break;
  }
  return found.toSorted(bySize)[0] ?? null;
}

function bySize(a: Failure, b: Failure): number {
  const [ours, theirs] = [sizeOf(a.subject), sizeOf(b.subject)];
  return ours.faults - theirs.faults || ours.jobs - theirs.jobs || ours.mishaps - theirs.mishaps;
}

class Search {
  trials = 0;
  private best!: Failure;

  constructor(private readonly how: Shrinking) {}

  async from(whole: Case): Promise<Failure | null> {
    if (!this.breaksRule(whole)) return null;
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
    return this.best;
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
    return !this.how.stopped() && this.breaksRule(candidate);
  }

  /** Keeps it if so. */
  private breaksRule(candidate: Case): boolean {
    const [violation] = runCase(candidate, this.how.settings).violations;
    this.trials++;
    this.how.onTrial();
    if (!violation || violation.rule !== candidate.rule) return false;
    this.best = { subject: candidate, violation };
    return true;
  }
}
