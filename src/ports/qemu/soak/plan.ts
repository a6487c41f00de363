// Turns a seed into episodes. An episode starts afresh, and is a series of rounds, each of which ends in a check.
// The steps are lines of shell that call the functions of guest/soak.
import { Random } from '../../../gpu/random.js';
import { BANKS, PARITY_BIT, ROWS, SUBBANKS } from '../../../spec/geometry.js';
import { ERRORS_OF_A_BAD_SPARE } from './judge.js';

/** An episode has a round of each, in a seeded order. A long one has more of those that take little time. */
const DISTURBANCES = ['queue', 'long-job', 'hang', 'kill', 'reload'] as const;
const QUICK = ['queue', 'long-job', 'hang'] as const;
const FAULTS_PER_EPISODE = 250;
const FAULTS_PER_ROUND = 25;
const STUCK_SHARE = 0.2;
/** Most faults fall in a few sub-banks, so that rows compete for spares. */
const CROWDED = { subbanks: 6, share: 0.7 } as const;
/** The last sub-bank is kept for the fault in a spare. */
const SUBBANK_COUNT = BANKS.gt2 * SUBBANKS - 1;
const CONTEXTS = [0, 1, 2, 3];

export interface Round {
  readonly kind: (typeof DISTURBANCES)[number] | 'spare';
  readonly faults: number;
  readonly steps: readonly string[];
}

export type Episode = readonly Round[];

export function* planEpisodes(seed: number, faults: number): Generator<Episode> {
  const random = new Random(seed);
  for (let left = faults; left > 0; left -= FAULTS_PER_EPISODE) {
    yield new EpisodePlanner(random).plan(Math.min(left, FAULTS_PER_EPISODE));
  }
}

export function scriptOf(episode: Episode): string {
  const rounds = episode.flatMap(({ kind, steps }) => ['', `# ${kind}`, ...steps]);
  return ['. /run/l3dpf/soak', 'begin', ...rounds, ''].join('\n');
}

class EpisodePlanner {
  private contexts = CONTEXTS.length;
  private readonly crowded: number[];
  /** By sub-bank. A third stuck row would have no spare, and its errors would hide all others for ever. */
  private readonly stuckRows = new Map<number, number>();

  constructor(private readonly random: Random) {
    this.crowded = Array.from({ length: CROWDED.subbanks }, () => random.below(SUBBANK_COUNT));
  }

  plan(faults: number): Episode {
    const last = faults >= DISTURBANCES.length + 2 ? [this.spareRound()] : [];
    const others = faults - (last[0]?.faults ?? 0);
    const extra = Array.from({ length: faults / FAULTS_PER_ROUND - DISTURBANCES.length }, () =>
      this.random.pick(QUICK),
    );
    const kinds = this.shuffled([...DISTURBANCES, ...extra]).slice(0, others);
    const shareOf = (index: number): number => Math.floor((others + index) / kinds.length);
    return [
      ...kinds.map((kind, index) => ({ kind, faults: shareOf(index), steps: this.steps(kind, shareOf(index)) })),
      ...last,
    ];
  }

  private steps(kind: (typeof DISTURBANCES)[number], faults: number): string[] {
    const plain = (count: number): string[] => Array.from({ length: count }, () => this.faultAndJob());
    const some = Math.ceil(faults / 8);
    const special = (step: () => string): string[] =>
      this.shuffled([...Array.from({ length: some }, step), ...plain(faults - some)]);
    switch (kind) {
      // The jobs behind the busy one run back to back, so contexts are switched out with an error latched.
      case 'queue':
        return [...special(() => `start ${this.queue(1.5)}; ${this.fault()}; finish`), 'check'];
      // The daemon's reset finds the engine busy, and the jobs behind have the old remaps.
      case 'long-job':
        return [...special(() => `${this.fault()}; run ${this.queue(1.5)}`), 'check'];
      case 'hang':
        return [...plain(faults), 'find_stuck_rows', 'settle', `hang ${this.contexts++}`, 'check'];
      case 'kill': {
        const before = this.random.below(faults - some + 1);
        const whileDead = ['kill_daemon', ...plain(some), 'start_daemon'];
        return [...plain(before), ...whileDead, ...plain(faults - some - before), 'check'];
      }
      case 'reload': {
        const before = this.random.below(faults + 1);
        return [...plain(before), 'reload_i915', ...plain(faults - before), 'check'];
      }
    }
  }

  /** A row gets spare 0, which then fails. Jobs never stop failing on a stuck spare, so only the history is checked. */
  private spareRound(): Round {
    const place = this.place(SUBBANK_COUNT);
    const stuck = this.random.chance(0.5);
    const spareFault = `fault ${stuck ? 'stuck-1' : 'transient'} ${place} 0`;
    const jobs = `repeat ${stuck ? ERRORS_OF_A_BAD_SPARE : 1} run_single`;
    return { kind: 'spare', faults: 2, steps: [`fault stuck-0 ${place}`, 'check', spareFault, jobs, 'check_history'] };
  }

  private faultAndJob(): string {
    if (this.random.chance(0.03)) return `${this.fault()}; race_reset`;
    const job = this.random.chance(0.2) ? 'run_single' : `run ${this.random.pick(CONTEXTS)}`;
    return `${this.fault()}; ${job}${this.random.chance(0.03) ? '; reset_engine' : ''}`;
  }

  private queue(busySeconds: number): string {
    const [first, ...others] = this.shuffled(CONTEXTS);
    return [`${first}:${busySeconds}`, ...others.slice(this.random.below(others.length))].join(' ');
  }

  private fault(): string {
    const { random, stuckRows } = this;
    const subbank = random.chance(CROWDED.share) ? random.pick(this.crowded) : random.below(SUBBANK_COUNT);
    const stuckSoFar = stuckRows.get(subbank) ?? 0;
    const stuck = random.chance(STUCK_SHARE) && stuckSoFar < 2;
    if (stuck) stuckRows.set(subbank, stuckSoFar + 1);
    return `fault ${stuck ? random.pick(['stuck-0', 'stuck-1']) : 'transient'} ${this.place(subbank)}`;
  }

  /** Never row 0: near a reset, an error in the very first row cannot be told from i915's report of an empty latch. */
  private place(subbank: number): string {
    const { random } = this;
    return [
      Math.floor(subbank / SUBBANKS),
      subbank % SUBBANKS,
      1 + random.below(ROWS - 1),
      random.below(PARITY_BIT + 1),
    ].join(' ');
  }

  private shuffled<Item>(items: readonly Item[]): Item[] {
    const left = [...items];
    return items.map(() => left.splice(this.random.below(left.length), 1)[0]);
  }
}
