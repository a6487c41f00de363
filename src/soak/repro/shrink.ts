// Cuts a violation down to a case from which no one thing can be taken away. That need not be the smallest of all.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Campaign } from '../campaign.js';
import type { ProgramSettings } from '../external/choice.js';
import { type Episode, scheduleFor } from '../fault-schedule.js';
import type { Violation } from '../findings.js';
import { type Case, runCase, sizeOf } from './case.js';
import { faultsThenJobs, OF_A_CASE, OF_ANY_EPISODE, simplerEpisodes } from './simplifications.js';

/** Another device may come down further. One is begun only while so few trials have been made. */
const TRIALS_BEFORE_LAST_DEVICE = 300;

export interface Shrinking {
  readonly settings: ProgramSettings;
  /** Ends the search, with the smallest case so far. */
  readonly stopped: () => boolean;
  readonly onTrial: () => void;
}

export interface Shrunk {
  readonly smallest: Case;
  /** How it breaks the rule. */
  readonly violation: Violation;
}

/** Keeps to the rule of the first violation. Null if no device breaks it again, as an outside driver's may not. */
export async function shrink(
  campaign: Campaign,
  violations: readonly Violation[],
  how: Shrinking,
): Promise<Shrunk | null> {
  const found: Shrunk[] = [];
  let trials = 0;
  for (const violation of violations.filter(({ rule }) => rule === violations[0].rule)) {
    const search = new Search(how);
    const shrunk = await search.from(caseOf(campaign, violation));
    if (shrunk) found.push(shrunk);
    trials += search.trials;
    if (trials > TRIALS_BEFORE_LAST_DEVICE || how.stopped() || shrunk?.smallest.episodes.length === 0) break;
  }
  return found.toSorted(bySize)[0] ?? null;
}

function bySize(a: Shrunk, b: Shrunk): number {
  const [ours, theirs] = [sizeOf(a.smallest), sizeOf(b.smallest)];
  return ours.faults - theirs.faults || ours.jobs - theirs.jobs || ours.mishaps - theirs.mishaps;
}

/** The device's life, up to its violation. */
function caseOf(campaign: Campaign, { rule, device, atMs }: Violation): Case {
  const { sku, timed, programBy, gpuSeed, ...schedule } = scheduleFor(campaign, device);
  const episodes: Episode[] = [];
  for (const episode of schedule.episodes) {
    if (episode.atMs > atMs) break;
    episodes.push(episode);
  }
  const { driver, driverCommand } = campaign;
  return { rule, driver, driverCommand, device: { sku, timed, programBy, gpuSeed }, episodes };
}

class Search {
  trials = 0;
  private best!: Shrunk;

  constructor(private readonly how: Shrinking) {}

  async from(whole: Case): Promise<Shrunk | null> {
    if (!this.breaksRule(whole)) return null;
    for (let before: Shrunk | undefined; before !== this.best; ) {
      before = this.best;
      await this.dropEpisodes();
      for (const simplify of OF_ANY_EPISODE) await this.tryEpisodes(this.episodes.map(simplify));
      for (const simplify of OF_A_CASE) await this.try(simplify(this.best.smallest));
      for (let index = this.episodes.length - 1; index >= 0 && !this.how.stopped(); index--) {
        while (await this.simplifyEpisode(index));
        await this.tryEpisodes(this.episodes.toSpliced(index, 1, ...faultsThenJobs(this.episodes[index])));
      }
    }
    return this.best;
  }

  private get episodes(): readonly Episode[] {
    return this.best.smallest.episodes;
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
    return this.try({ ...this.best.smallest, episodes });
  }

  private async try(candidate: Case): Promise<boolean> {
    if (isDeepStrictEqual(candidate, this.best.smallest)) return false;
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
    this.best = { smallest: candidate, violation };
    return true;
  }
}
