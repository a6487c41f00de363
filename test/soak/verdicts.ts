// What the daemon soak holds the daemon to. It reads the history with plain SQL, and none of the daemon's code.
import Sqlite from 'better-sqlite3';

interface Place {
  bank: number;
  subbank: number;
  row: number;
}

export interface Sample {
  megabytes: number;
  files: number;
}

const keyOf = ({ bank, subbank, row }: Place) => `bank ${bank} sub-bank ${subbank} row ${row}`;

/** What the daemon told its clients. */
export class Receipts {
  acknowledged = 0;
  private readonly rows = new Map<string, { acknowledged: number; cutOff: number; idSum: number }>();
  private readonly problems: string[] = [];

  /** `answer` is undefined for an injection that a kill cut off, which may or may not have been stored. */
  note(place: Place, answer?: { detected: boolean; event: number | null }) {
    const row = this.rows.get(keyOf(place)) ?? { acknowledged: 0, cutOff: 0, idSum: 0 };
    this.rows.set(keyOf(place), row);
    if (!answer) row.cutOff++;
    if (!answer?.detected) return;
    if (answer.event === null) this.problems.push(`an error in ${keyOf(place)} was answered before it was stored`);
    row.acknowledged++;
    row.idSum += answer.event ?? 0;
    this.acknowledged++;
  }

  judge(path: string) {
    const database = new Sqlite(path, { readonly: true });
    const stored = database
      .prepare<[], Place & { count: number; events: number; idSum: number }>(`
        SELECT bank, subbank, row, count, count(id) AS events, total(id) AS idSum
        FROM row_counts LEFT JOIN events USING (device, slice, bank, subbank, row) GROUP BY bank, subbank, row`)
      .all();
    const problems = [...this.problems];
    if (database.pragma('integrity_check', { simple: true }) !== 'ok') problems.push('the history is corrupt');
    database.close();
    if (this.acknowledged === 0) problems.push('no injection was acknowledged');
    const byRow = new Map(stored.map((row) => [keyOf(row), row]));
    for (const key of new Set([...byRow.keys(), ...this.rows.keys()])) {
      const { count = 0, events = 0, idSum = 0 } = byRow.get(key) ?? {};
      const told = this.rows.get(key) ?? { acknowledged: 0, cutOff: 0, idSum: 0 };
      const facts = `${key} has ${events} events for ${told.acknowledged} acknowledged and ${told.cutOff} cut off`;
      if (events < told.acknowledged) problems.push(`lost: ${facts}`);
      if (events > told.acknowledged + told.cutOff) problems.push(`doubled: ${facts}`);
      if (events === told.acknowledged && idSum !== told.idSum) problems.push(`other events than promised: ${facts}`);
      if (count !== events) problems.push(`the count is ${count}, but ${facts}`);
    }
    return problems;
  }
}

/** Compares the medians of the last two quarters of the samples; the first half is the heap finding its size. */
export function judgeGrowth(samples: Sample[]) {
  const quarter = samples.length / 4;
  const median = (name: keyof Sample, part: number) =>
    samples
      .slice(part * quarter, (part + 1) * quarter)
      .map((sample) => sample[name])
      .sort((a, b) => a - b)[Math.floor(quarter / 2)];
  const [before, after] = [2, 3].map((part) => ({
    megabytes: median('megabytes', part),
    files: median('files', part),
  }));
  const problems = [
    ...(after.megabytes > before.megabytes + 32 ? ['memory grew by more than 32 MB'] : []),
    ...(after.files > before.files + 4 ? ['more than 4 files were left open'] : []),
  ];
  const memory = `${before.megabytes.toFixed(0)} MB, then ${after.megabytes.toFixed(0)} MB`;
  return { problems, summary: `Resident memory: ${memory}. Open files: ${before.files}, then ${after.files}.` };
}
