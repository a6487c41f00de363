// A GT1's spares and health, worked out from scratch from a list of errors, as docs/health.md describes them.
export const SUBBANKS = 16;

interface StoredError {
  /** bank * 8 + sub-bank. */
  place: number;
  row: number;
  spare: number | null;
  seen: boolean;
}

const sum = (numbers: number[]) => numbers.reduce((all, number) => all + number, 0);

function poissonLimit(mean: number, rows: number) {
  let [term, below] = [Math.exp(-mean), 0];
  for (let count = 1; ; count++) {
    below += term;
    term *= mean / count;
    if (rows * (1 - below) < 0.01) return count;
  }
}

export class ReplayModel {
  errors: StoredError[] = [];
  /** A spare keeps its errors when the row that it served is forgotten. */
  spareErrors: StoredError[] = [];
  slots: (number | null)[][] = Array.from({ length: SUBBANKS }, () => [null, null]);
  jobs = { lost: 0, lately: 0, seen: 0, inARow: 0 };

  fail(place: number, row: number) {
    const spare = this.slots[place].indexOf(row);
    const error = { place, row, spare: spare < 0 ? null : spare, seen: false };
    this.errors.push(error);
    if (spare >= 0) this.spareErrors.push({ ...error });
    this.choose(place);
    return error.spare;
  }

  job(accepted: boolean) {
    const { jobs } = this;
    jobs.inARow = accepted ? jobs.inARow + 1 : 0;
    jobs.lost += Number(!accepted);
    jobs.lately = jobs.inARow >= 8 ? 0 : jobs.lately + Number(!accepted);
  }

  acknowledge(place?: number) {
    for (const error of [...this.errors, ...this.spareErrors]) error.seen ||= (place ?? error.place) === error.place;
    if (place === undefined) this.jobs.seen = this.jobs.lost;
  }

  forget(place: number, row: number) {
    this.errors = this.errors.filter((error) => error.place !== place || error.row !== row);
    this.choose(place);
  }

  status() {
    const { rowLimit, spareLimit } = this.limits();
    const subbanks = this.slots.map((slots, place) => {
      const errors = this.errors.filter((error) => error.place === place);
      const unserved = [...new Set(errors.map(({ row }) => row))].filter((row) => {
        const its = errors.filter((error) => error.row === row);
        const own = its.filter(({ spare }) => spare === null);
        return !slots.includes(row) && own.length >= rowLimit && its.some(({ seen }) => !seen);
      });
      const spares = slots.map((row, spare) => {
        const its = this.inSpare(place, spare);
        return { row, errors: its.length, bad: its.length >= spareLimit && its.some(({ seen }) => !seen) };
      });
      const failing = unserved.length > 0 || spares.some(({ bad }) => bad);
      const health = failing ? 'failing' : errors.length > 0 ? 'repaired' : 'ok';
      return { health, errors: errors.length, unservedRows: unserved.length, spares };
    });
    const losing = this.jobs.lately > 0 && this.jobs.lost > this.jobs.seen;
    const failing = losing || subbanks.some(({ health }) => health === 'failing');
    return {
      health: failing ? 'failing' : this.errors.length > 0 ? 'repaired' : 'ok',
      sparesLeft: this.slots.flat().filter((row) => row === null).length,
      subbanks,
    };
  }

  private inSpare(place: number, spare: number) {
    return this.spareErrors.filter((error) => error.place === place && error.spare === spare);
  }

  private choose(place: number) {
    const rows = this.errors.filter((error) => error.place === place).map(({ row }) => row);
    const count = (row: number) => rows.filter((other) => other === row).length;
    const held = this.slots[place];
    const top = [...new Set(rows)]
      .sort((a, b) => rows.lastIndexOf(b) - rows.lastIndexOf(a))
      .sort((a, b) => count(b) - count(a) || Number(held.includes(b)) - Number(held.includes(a)))
      .slice(0, 2);
    const slots = held.map((row) => (top.includes(row) ? row : null));
    const better = [0, 1].sort((a, b) => this.inSpare(place, a).length - this.inSpare(place, b).length);
    for (const row of top) if (!slots.includes(row)) slots[better.find((spare) => slots[spare] === null)] = row;
    this.slots[place] = slots;
  }

  private limits() {
    const byRow = new Map<number, number>();
    for (const { place, row } of this.errors) byRow.set(place * 2048 + row, (byRow.get(place * 2048 + row) ?? 0) + 1);
    const counts = [...byRow.values()];
    if (counts.length <= 32) return { rowLimit: 2, spareLimit: counts.length <= 16 ? 1 : 2 };
    const banks = [0, 1].map((bank) => {
      const spares = Array.from({ length: 16 }, (_, at) => this.inSpare(bank * 8 + (at >> 1), at & 1).length);
      const median = spares.toSorted((a, b) => a - b)[7];
      return (2 * sum(spares.map((errors) => Math.min(errors, median + 2)))) / 16;
    });
    for (let limit = 2; ; limit++) {
      const upsets = sum(counts.map((count) => Math.min(count, limit - 1)));
      if (poissonLimit(Math.max(upsets / 4096, ...banks), 4096) <= limit) return { rowLimit: limit, spareLimit: limit };
    }
  }
}
