// Errors are made up, written in several forms, and imported in any order and twice. The counts must be the true ones.
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { fuzz } from '../../support/fuzz.js';
import { BOTH_CLOCKS, DATE_ONLY, type TrueError, UPTIME_ONLY } from '../../support/log-forms.js';
import { CARD, history } from './rig.js';

const FIRST_BOOT = Date.parse('2026-02-27T21:30:00Z') * 1000;
const FORMS = { ...BOTH_CLOCKS, ...UPTIME_ONLY, ...DATE_ONLY };

/** Bursts of errors, microseconds to a second apart, over a few boots. */
const bursts = fc
  .array(
    fc.record({
      reboot: fc.nat(5),
      quiet: fc.integer({ min: 20e6, max: 9000e6 }),
      errors: fc.array(fc.tuple(fc.constantFrom(7, 7, 100), fc.integer({ min: 100, max: 1e6 })), {
        minLength: 1,
        maxLength: 4,
      }),
    }),
    { minLength: 1, maxLength: 6 },
  )
  .map((plan) => {
    let [boot, uptime, time, seqnum] = [0, 0, FIRST_BOOT, 0];
    return plan.map(({ reboot, quiet, errors }) => {
      // Each boot has its errors at uptimes of its own: a log with neither date nor boot id could not part them.
      if (reboot === 0) [boot, uptime, time] = [boot + 1, (5 - boot) * 60_000e6, time + 400_000e6];
      return errors.map(([row, gap], index): TrueError => {
        const step = gap + (index === 0 ? quiet : 0);
        [uptime, time] = [uptime + step, time + step];
        return { row, boot, uptime, time, seqnum: ++seqnum };
      });
    });
  });

/** A file has a stretch of the bursts, as rotation and the kernel's ring leave them. */
const filesIn = (forms: object) =>
  fc.array(fc.tuple(fc.constantFrom(...Object.keys(forms)), fc.nat(3), fc.nat(3)), { minLength: 2, maxLength: 5 });

async function importAll(all: TrueError[][], files: [string, number, number][], together: boolean) {
  const { database, run, rows } = history(CARD);
  const parts = files.map(([, from, dropped]) => all.slice(from, all.length - dropped).flat());
  const texts = files.map(([form], index) => FORMS[form](parts[index]));
  let doubts = 0;
  for (const batch of together ? [texts] : texts.map((text) => [text])) {
    const { incomparable, spacing } = (await run(batch)).doubts;
    doubts += incomparable + spacing;
  }
  const again = [];
  for (const text of texts.toReversed()) again.push((await run([text])).imported);
  const counts = Object.fromEntries(rows().map(([row, count]) => [row, count]));
  database.close();
  const truth = {};
  for (const { row } of new Set(parts.flat())) truth[row] = (truth[row] ?? 0) + 1;
  return { counts, truth, doubts, again: Math.max(...again) };
}

test.each([
  ['the time since boot', { ...BOTH_CLOCKS, ...UPTIME_ONLY }, 'UTC'],
  ['the date', { ...BOTH_CLOCKS, ...DATE_ONLY }, 'America/St_Johns'],
])('logs that share %s count each error once', async (_, forms, zone) => {
  vi.stubEnv('TZ', zone);
  onTestFinished(() => void vi.unstubAllEnvs());
  const property = fc.asyncProperty(bursts, filesIn(forms), fc.boolean(), async (all, files, together) => {
    const { counts, truth, again } = await importAll(all, files, together);
    expect([counts, again]).toEqual([truth, 0]);
  });
  await fuzz(property, { seed: 16, runs: 60 });
});

test('logs in any forms count each error once, or the import says that it cannot tell', async () => {
  const property = fc.asyncProperty(bursts, filesIn(FORMS), fc.boolean(), async (all, files, together) => {
    const { counts, truth, doubts, again } = await importAll(all, files, together);
    expect(again).toBe(0);
    if (doubts === 0) expect(counts).toEqual(truth);
  });
  await fuzz(property, { seed: 16, runs: 60 });
});

test('outputs with stamps to the microsecond count each error once, however they overlap in one file', async () => {
  const forms = [...Object.keys({ ...BOTH_CLOCKS, ...UPTIME_ONLY }), 'short-iso-precise', 'short-unix'];
  const stretches = fc.array(fc.tuple(fc.nat(3), fc.nat(3)), { minLength: 2, maxLength: 24 });
  const property = fc.asyncProperty(bursts, fc.constantFrom(...forms), stretches, async (all, form, cuts) => {
    const parts = cuts.map(([from, dropped]) => all.slice(from, all.length - dropped).flat());
    const text = parts.map(FORMS[form]).join('');
    const { database, add } = history(CARD);
    const counts = [await add(text), await add(text)];
    database.close();
    expect(counts).toEqual([new Set(parts.flat()).size, 0]);
  });
  await fuzz(property, { seed: 16, runs: 60 });
});
