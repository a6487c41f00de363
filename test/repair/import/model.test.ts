// The model is a list of true errors, and the manual's rule for spares. It knows nothing of how reports are matched.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fuzz } from '../../support/fuzz.js';
import { BOTH_CLOCKS, DATE_ONLY, type TrueError, UPTIME_ONLY } from '../../support/log-forms.js';
import { CARD, history } from './rig.js';

const BOOT = Date.parse('2025-02-27T21:30:00Z') * 1000;

const csv = (write: (ms: number) => string, ids: boolean) => (errors: TrueError[]) =>
  `id,time,bank,subbank,row\n${errors
    .map(({ seqnum, time, row }) => `${ids ? seqnum : ''},${write(Math.floor(time / 1000))},1,2,${row}\n`)
    .reverse()
    .join('')}`;
const iso = (ms: number) => new Date(ms).toISOString();
const cut = (ms: number) => iso(ms).slice(0, 19).replace('T', ' ');
const EXPORTS = { CSV: csv(iso, true), 'CSV cut': csv(cut, true), 'CSV cut, with no ids': csv(cut, false) };
const FORMS = { ...BOTH_CLOCKS, ...UPTIME_ONLY, ...DATE_ONLY, ...EXPORTS };
const FINE_DATES = ['rsyslog', 'journal export', 'journal JSON', 'short-iso-precise', 'short-unix', 'CSV'];

/** Bursts of errors, in three rows that compete for two spares. */
const bursts = fc
  .array(
    fc.tuple(
      fc.integer({ min: 20e6, max: 9000e6 }),
      fc.array(fc.tuple(fc.constantFrom(7, 7, 100, 300), fc.integer({ min: 3000, max: 9e5 })), {
        minLength: 1,
        maxLength: 4,
      }),
    ),
    { minLength: 2, maxLength: 7 },
  )
  .map((plan) => {
    let [uptime, seqnum] = [1000e6, 0];
    return plan.map(([quiet, errors]) =>
      errors.map(([row, gap], index): TrueError => {
        uptime += index === 0 ? quiet : gap;
        return { row, boot: 0, uptime, time: BOOT + uptime, seqnum: ++seqnum };
      }),
    );
  });

/** A row takes a spare when it has more errors than a holder. Of equal holders, the one that failed longer ago loses. */
function storyOf(errors: TrueError[]) {
  const [counts, latest, spares] = [{}, {}, [null, null]];
  return errors.map(({ row, time }) => {
    [counts[row], latest[row]] = [(counts[row] ?? 0) + 1, time];
    const [weakest] = spares.toSorted((a, b) => counts[a] - counts[b] || latest[a] - latest[b]);
    if (!spares.includes(row) && spares.includes(null)) spares[spares.indexOf(null)] = row;
    else if (!spares.includes(row) && counts[row] > counts[weakest]) spares[spares.indexOf(weakest)] = row;
    return { row, spare: spares.includes(row) ? spares.indexOf(row) : null };
  });
}

/** The parts between the cuts, each with some of the next, in an order of their own. */
function split<Item>(items: Item[], files: { cut: number; overlap: number; order: number; form: string }[]) {
  const starts = files.map(({ cut }, index) => (index === 0 ? 0 : cut % items.length)).sort((a, b) => a - b);
  return files
    .map((file, index) => ({
      ...file,
      items: items.slice(starts[index], (starts[index + 1] ?? items.length) + file.overlap),
    }))
    .sort((a, b) => a.order - b.order);
}

const filesIn = (forms: string[], overlap: number) =>
  fc.array(
    fc.record({ cut: fc.nat(99), overlap: fc.nat(overlap), order: fc.nat(99), form: fc.constantFrom(...forms) }),
    {
      minLength: 2,
      maxLength: 4,
    },
  );

test('files that are split, overlapped and shuffled tell the true story, and tell nothing more again', async () => {
  const property = fc.asyncProperty(bursts, filesIn(FINE_DATES, 2), async (all, files) => {
    const texts = split(all, files).map(({ form, items }) => FORMS[form](items.flat()));
    const { database, run, exported } = history(CARD);
    const dry = await run(texts, { dryRun: true });
    expect(await run(texts)).toEqual(dry);
    expect((await run(texts.toReversed())).imported).toBe(0);
    const events = JSON.parse(exported()).sort((a, b) => a.id - b.id);
    database.close();
    expect(events.map(({ row, spare }) => ({ row, spare }))).toEqual(storyOf(all.flat()));
    for (const [index, { time }] of all.flat().entries())
      expect(Math.abs(Date.parse(events[index].time) - time / 1000)).toBeLessThan(2);
  });
  await fuzz(property, { seed: 21, runs: 30 });
});

test.each([
  ['rotated even within a burst', (all) => all.flat().map((error) => [error]), 0],
  ['that overlap', (all) => all, 2],
])('logs in any forms, %s, are never miscounted by more than the import says', async (_, unitsOf, overlap) => {
  const property = fc.asyncProperty(
    bursts,
    filesIn(Object.keys(FORMS), overlap),
    fc.boolean(),
    async (all, files, once) => {
      const texts = split<TrueError[]>(unitsOf(all), files).map(({ form, items }) => FORMS[form](items.flat()));
      const { database, run } = history(CARD);
      let [counted, said] = [0, 0];
      for (const batch of once ? [texts] : texts.map((text) => [text])) {
        const { imported, doubts } = await run(batch);
        counted += imported;
        said += doubts.coarse + doubts.spacing + doubts.incomparable + doubts.shifted;
      }
      database.close();
      expect(Math.abs(counted - all.flat().length)).toBeLessThanOrEqual(said);
    },
  );
  await fuzz(property, { seed: 21, runs: 40 });
});

test('coarse outputs that start and end anywhere, joined or not, are never miscounted by more than is said', async () => {
  const ends = fc.array(fc.tuple(fc.nat(99), fc.nat(99)), { minLength: 2, maxLength: 4 });
  const forms = fc.constantFrom('short', 'short-full', 'listener');
  const property = fc.asyncProperty(bursts, ends, forms, fc.boolean(), async (all, cuts, form, join) => {
    const errors = all.flat();
    const parts = cuts.map((cut) => {
      const [from, to] = cut.map((at) => at % errors.length).sort((a, b) => a - b);
      return errors.slice(from, to + 1);
    });
    const texts = parts.map(FORMS[form]);
    const { database, run } = history(CARD);
    let [counted, said] = [0, 0];
    for (const text of join ? [texts.join('')] : texts) {
      const { imported, doubts } = await run([text]);
      [counted, said] = [counted + imported, said + doubts.coarse + doubts.alike];
    }
    database.close();
    expect(Math.abs(counted - new Set(parts.flat()).size)).toBeLessThanOrEqual(said);
  });
  await fuzz(property, { seed: 21, runs: 60 });
});

test.each([
  ['cut to seconds', cut],
  ['rounded to seconds', (ms) => cut(ms + 500)],
  ['cut to minutes', (ms) => cut(ms).slice(0, -3).replace(' 0', ' ')],
])('our CSV with its times %s adds nothing, before or after the whole one', async (_, write) => {
  const property = fc.asyncProperty(bursts, fc.boolean(), fc.nat(2), async (all, ids, first) => {
    const { database, add, record } = history(CARD);
    const texts = [csv(write, ids), csv(iso, true)].map((form) => form(all.flat()));
    if (first < 2) await add(texts[first]);
    else for (const { row, time } of all.flat()) record(row, Math.floor(time / 1000));
    expect([await add(texts[0]), await add(texts[1]), await add(texts[0])]).toEqual([0, 0, 0]);
    database.close();
  });
  await fuzz(property, { seed: 21, runs: 15 });
});
