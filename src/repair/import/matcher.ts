// Pairs reports one to one. Each series meets the history and all earlier series, be they of its own file or another.
import { hasWallTime, type Reporter } from '../../formats/logs/timestamps.js';
import { SECOND } from '../../formats/logs/wall-time.js';
import { alignBySpacing, countShifted } from './align.js';
import { areAtCut, BURST, compare, MATCHES, merged, momentOf } from './compare.js';
import type { Pruned } from './prune.js';
import { type Outcome, type Partner, type Pool, type Report, type ReportTable, valuesOf } from './reports.js';
import type { StagingTable, Stream } from './staging.js';

/** How many decisions of each kind rest on too little to be sure, for the user to hear of. */
export interface Doubts {
  /** Taken for duplicates: by stamps too coarse to tell, by the gaps between them, by number, or by a pruned span. */
  coarse: number;
  spacing: number;
  unstamped: number;
  pruned: number;
  /** Counted, though a report before them looks the same, cannot be compared, or differs only by a shift in time. */
  alike: number;
  incomparable: number;
  shifted: number;
  /** Left out, as a simulated device has them. */
  simulated: number;
  /** Counted from an export that has no error in common with the device. */
  unrelated: number;
}

/** Where else than among the imports a reporter's errors may be. One error may be in several pools. */
const POOLS: Record<Reporter, readonly Pool[]> = {
  kernel: ['imports', 'heard', 'receipts'],
  listener: ['imports', 'heard', 'receipts'],
  uevent: ['imports', 'receipts', 'linked'],
  export: ['imports', 'events'],
};

const PROGRESS_STEP = 1024;

interface Setting {
  readonly pruned: Pruned;
  /** The device has errors already, and whether a daemon has heard any from a card. */
  readonly hasErrors: boolean;
  readonly heardCard: boolean;
  readonly advance?: (reports: number) => void;
}

/** Gives each of the files' reports its outcome. Those with none are new errors. */
export function pairReports(staging: StagingTable, setting: Setting): Doubts {
  // biome-ignore format: one list
  const doubts = { coarse: 0, spacing: 0, unstamped: 0, pruned: 0, alike: 0, incomparable: 0, shifted: 0, simulated: 0, unrelated: 0 };
  const { table, streams } = staging;
  const alone = streams.length === 1 && !streams[0].mayRepeat && !table.hasPools && setting.pruned.isEmpty;
  table.markEdges((stream, series, moment, width) => streams[stream].edgeOf(series, moment, width));
  if (!alone) table.start();
  for (const [index, stream] of staging.bestFirst().entries()) {
    const paired = !alone && new Pairing(staging, stream, setting, doubts).run(index === streams.length - 1);
    if (alone) setting.advance?.(stream.reports);
    if (!paired && stream.source.reporter === 'export' && stream.source.tag && (setting.hasErrors || index > 0))
      doubts.unrelated += stream.reports;
  }
  return doubts;
}

class Pairing {
  private readonly table: ReportTable;
  private readonly pools: readonly Pool[];
  /** The new errors in each row, and the first of them. */
  private readonly added = new Map<number, { first: Report; count: number }>();
  private paired = false;
  /**
   * The pairs since the last new error. A lone burst in common may be two bursts, one at the end of each log. Further
   * pairs confirm it, except for those that are `atCut`: the further ones are then with a third log.
   */
  private overlap: { start: number; pairs: number; atCut: number; confirmed: boolean } | undefined;
  /** Each row's last report, if it was only near its partner. Another as near would have done as well. */
  private readonly loose = new Map<number, Report>();

  constructor(
    private readonly staging: StagingTable,
    private readonly stream: Stream,
    private readonly setting: Setting,
    private readonly doubts: Doubts,
  ) {
    this.table = staging.table;
    this.pools = POOLS[stream.source.reporter];
  }

  /** Says whether any report was a duplicate. */
  run(isLast: boolean): boolean {
    const { table, stream } = this;
    const aligned = alignBySpacing(table, stream);
    const since = table.series;
    const previous = new Map<number, Report>();
    let [series, done] = [0, 0];
    for (const report of table.select('stream = ? ORDER BY series, time, clock, id, key', stream.id)) {
      if (++done % PROGRESS_STEP === 0) this.setting.advance?.(PROGRESS_STEP);
      if (report.series !== series) {
        this.endSeries(series, false);
        previous.clear();
      }
      series = report.series;
      const before = previous.get(report.place);
      if (stream.mayRepeat) previous.set(report.place, report);
      const isCopy = before?.boot === report.boot && compare(before, report) === 'identical';
      const outcome = isCopy ? 'duplicate' : this.pair(report, aligned.get(report.key));
      if (outcome) table.settle(report, outcome);
      else this.noteNew(report, before);
    }
    this.endSeries(series, isLast);
    this.countIncomparable(since);
    if (!this.paired) this.doubts.shifted += countShifted(table, stream);
    return this.paired;
  }

  /** `aligned` is the report that lies at this one's place in a log with another clock. */
  private pair(report: Report, aligned: Report | undefined): Outcome | null {
    const { table, doubts } = this;
    const { place, time, uptime } = report;
    const [imported, ...others] = this.pools.map((pool) => this.claim(pool, report));
    const spaced = !imported && aligned ? this.claim('imports', aligned) : undefined;
    const best = others.reduce(better, imported);
    if (best) this.notePair(report, best);
    else if (spaced) doubts.spacing++;

    const { pruned, heardCard } = this.setting;
    const { reporter } = this.stream.source;
    const isMessage = reporter === 'kernel' || reporter === 'listener';
    // The daemon's pruned events are known by their uevents, if the log has the time since boot.
    const mayBeEvent = reporter === 'export' || (isMessage && heardCard && time !== null && uptime === null);
    const byDay = mayBeEvent && !others[0] && (time === null || !imported) && pruned.claimEvent(place, report);
    const known = (imported ?? spaced)?.known;
    if (known) {
      const both = merged(known, report);
      const before = valuesOf(known);
      if (valuesOf(both).some((value, column) => value !== before[column])) table.amend(known, both);
      return 'duplicate';
    }
    if (best && !isMessage) return 'duplicate';
    if (best) {
      // What the daemon heard is pruned in time, and the log must still be recognised then.
      table.amend(report, { ...report, seqnum: others[1]?.known.seqnum ?? null });
      return 'unrecorded';
    }
    if (this.claim('simulated', report)) {
      doubts.simulated++;
      return 'elsewhere';
    }
    if (!pruned.claimRecord(place, report) && !byDay) return null;
    this.paired = true;
    doubts.pruned++;
    return 'duplicate';
  }

  private claim(pool: Pool, report: Report): Partner | undefined {
    const partner = this.table.find(pool, report);
    if (partner) this.table.claim(partner.known);
    this.paired ||= partner !== undefined;
    return partner;
  }

  private notePair(report: Report, { known, match }: Partner): void {
    const { streams } = this.staging;
    const width = Math.max(known.width ?? 0, report.width ?? 0);
    // Two programs that write to one file both report every error in it.
    const beside = known.stream !== this.stream.id && streams[known.stream ?? -1]?.file === this.stream.file;
    const sure =
      match === 'identical' || match === 'unstamped' || beside || (match === 'exact' && width <= SECOND / 1000);
    if (match === 'unstamped') this.doubts.unstamped++;
    this.overlap ??= { start: momentOf(report), pairs: 0, atCut: 0, confirmed: false };
    this.overlap.pairs++;
    if (!sure && areAtCut(known, report)) this.overlap.atCut++;
    this.overlap.confirmed ||= sure || Math.abs(momentOf(report) - this.overlap.start) > Math.max(BURST, width);
    if (match === 'near' && !sure) this.loose.set(report.place, report);
    else this.loose.delete(report.place);
  }

  /** `before` is the row's previous report in this series. */
  private noteNew(report: Report, before: Report | undefined): void {
    const { place } = report;
    if (before && looksLikeCopy(before, report)) this.doubts.alike++;
    const added = this.added.get(place);
    if (added) added.count++;
    else this.added.set(place, { first: report, count: 1 });
    const last = this.loose.get(place);
    const close = last && Math.abs(momentOf(report) - momentOf(last)) <= BURST + (report.width ?? 0);
    if (!this.endOverlap() && close) this.doubts.coarse++;
    this.loose.delete(place);
  }

  /** Says whether it was in doubt. */
  private endOverlap(): boolean {
    const { confirmed, atCut = 0, pairs = 0 } = this.overlap ?? {};
    const unsure = confirmed ? atCut : pairs;
    this.doubts.coarse += unsure;
    this.overlap = undefined;
    return unsure > 0;
  }

  private endSeries(series: number, isLast: boolean): void {
    const { table } = this;
    for (const last of this.endOverlap() ? [] : this.loose.values())
      if (this.pools.some((pool) => table.find(pool, last))) this.doubts.coarse++;
    this.loose.clear();
    this.setting.pruned.endSeries();
    if (!isLast) table.endSeries(this.stream.id, series);
  }

  /** The new errors that may be earlier ones, for all that their clocks say. */
  private countIncomparable(since: number): void {
    const unpaired = this.table.sql<[number, number]>(`
      SELECT place, count(*) FROM reports WHERE stream IS NOT @stream
        AND (pool = 'imports' OR pool = 'heard' AND NOT @booted AND ${this.pools.includes('heard')})
        AND NOT (@dated AND width NOT NULL) AND NOT (@booted AND uptime NOT NULL)
        AND claimed_by(key) < @since GROUP BY place`);
    const byClocks = new Map<string, Map<number, number>>();
    for (const [place, { first, count }] of this.added) {
      const clocks = { dated: Number(hasWallTime(first)), booted: Number(first.uptime !== null) };
      const key = `${clocks.dated}${clocks.booted}`;
      const earlier = byClocks.get(key) ?? new Map(unpaired.all({ ...clocks, stream: this.stream.id, since }));
      byClocks.set(key, earlier);
      const unknown = (earlier.get(place) ?? 0) + this.setting.pruned.incomparableWith(place, first);
      this.doubts.incomparable += Math.min(count, unknown);
    }
  }
}

function better(a: Partner | undefined, b: Partner | undefined): Partner | undefined {
  return a && b && MATCHES.indexOf(b.match) < MATCHES.indexOf(a.match) ? b : (a ?? b);
}

/** Two errors with one coarse stamp, or one that two joined outputs share: nothing in the file tells which. */
function looksLikeCopy(a: Report, b: Report): boolean {
  const same = (['time', 'clock', 'uptime', 'boot', 'seqnum', 'id'] as const).every((key) => a[key] === b[key]);
  return same && hasWallTime(b) && (b.line === null || a.line !== b.line);
}
