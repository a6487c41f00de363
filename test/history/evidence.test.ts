// The verdicts, against upsets and defects whose truth is known.
import { describe, expect, test } from 'vitest';
import { simulatedDevice } from '../../src/history/devices.js';
import { measureBackground } from '../../src/history/queries/evidence.js';
import { readStatus } from '../../src/history/queries/status.js';
import { acknowledge } from '../../src/history/upkeep/acknowledge.js';
import { pruneEvents } from '../../src/history/upkeep/prune.js';
import { forget } from '../../src/repair/forget.js';
import { l3dpf, l3dpfJson } from '../support/command.js';
import { recorded } from '../support/recorded.js';
import { counters, generator, SPREADS, unfailedSpare } from './scatter.js';

const GT2 = simulatedDevice('gt2');
const repeated = (length: number, value) => Array.from({ length }, () => value);

/** The looks at which the device is failing, of those taken each time that the upsets have doubled. */
function falseAlarms(device, spread, seed: number, upsets: number) {
  const [next, silicon, alarms] = [generator(seed), counters(device.banks), []];
  for (let count = 1, look = 40; count <= upsets; count++) {
    const [bank, row] = spread(next, device.banks);
    silicon.hit(bank, Math.floor(next() * 8), row);
    if (count < Math.min(look, upsets)) continue;
    look *= 2;
    if (silicon.failing(measureBackground(device, silicon.counts(), silicon.spares))) alarms.push({ seed, count });
  }
  return alarms;
}

describe.each(['gt1', 'gt2'] as const)('healthy %s silicon is never failing', (sku) => {
  test.each(Object.keys(SPREADS))('with upsets %s', (name) => {
    const sizes = [...repeated(10, 8000), 1_000_000];
    expect(sizes.flatMap((upsets, seed) => falseAlarms(simulatedDevice(sku), SPREADS[name], seed, upsets))).toEqual([]);
  });
});

test('upsets that are spread over the spares alone make none of them bad', () => {
  const next = generator(1);
  const spares = Array.from({ length: 64 }, (_, index) => unfailedSpare(index));
  for (let upsets = 0; upsets < 3000; upsets++) {
    spares[Math.floor(next() * 64)].errors++;
    const counts = spares.map(({ errors }) => errors + 1);
    expect(Math.max(...counts) - 1).toBeLessThan(measureBackground(GT2, counts, spares).spareLimit);
  }
});

// With a mean of 1, P(8 or more) = 1.02e-5 and P(9 or more) = 1.13e-6; 0.01 / 8,192 rows is 1.22e-6.
// With a mean of 2, P(11 or more) = 8.3e-6 and P(12 or more) = 1.36e-6; 0.01 / 4,096 rows is 2.44e-6.
test.each([
  ['gt2', 9],
  ['gt1', 12],
] as const)('8,192 upsets on %s give the limit that a Poisson table does, %i', (sku, limit) => {
  expect(measureBackground(simulatedDevice(sku), repeated(8192, 1), [])).toEqual({
    quiet: false,
    upsets: 8192,
    rowLimit: limit,
    spareLimit: limit,
  });
});

test.each([
  [16, 2, 1],
  [17, 2, 2],
  [32, 2, 2],
  [33, 3, 3],
])('with %i rows that have failed, the limits are %i for a row and %i for a spare', (rows, rowLimit, spareLimit) => {
  expect(measureBackground(GT2, repeated(rows, 1), [])).toMatchObject({ rowLimit, spareLimit });
});

test('defects do not hide themselves, with a million errors in each of 200 rows and 8 spares', () => {
  const spares = Array.from({ length: 8 }, (_, index) => ({ ...unfailedSpare(32 + index), errors: 1e6 }));
  const { rowLimit, spareLimit } = measureBackground(GT2, [...repeated(8000, 1), ...repeated(200, 1e6)], spares);
  expect(Math.max(rowLimit, spareLimit)).toBeLessThanOrEqual(15);
});

/** A history of 8,000 upsets. `strike` is an error wherever the row's data is, and `stuck` a test of a defective row. */
function noisy(sku) {
  const history = recorded(simulatedDevice(sku));
  const { database, device, ledger, fail } = history;
  const spareOf = (bank, subbank, row) => ledger.slots({ slice: 0, bank, subbank }).indexOf(row);
  const strike = (bank, subbank, row) => {
    const spare = spareOf(bank, subbank, row);
    fail(bank, subbank, row, 1, spare < 0 ? null : spare);
  };
  const next = generator(7);
  const status = () => readStatus(database, device);
  const healths = Array.from({ length: 40 }, () => {
    const upsets = repeated(200, [device.banks, 8, 2048]).map((sizes) =>
      sizes.map((size) => Math.floor(next() * size)),
    );
    database.transaction(() => upsets.map((place) => strike(...place)))();
    return status().health;
  });
  const stuck = (row) => spareOf(1, 2, row) < 0 && fail(1, 2, row)[0].count;
  return { ...history, healths, status, strike, stuck };
}

describe.each(['gt1', 'gt2'])('amid 8,000 upsets on %s', (sku) => {
  test('three stuck rows are failing within 15 errors each, until acknowledged or forgotten', async () => {
    const { healths, status, stuck, database, device, stateDir } = noisy(sku);
    expect(healths).toEqual(repeated(40, 'repaired'));
    for (let turn = 0; status().health !== 'failing'; turn++) expect(+stuck(10 + (turn % 3))).toBeLessThanOrEqual(15);
    const reason =
      /^bank 1 sub-bank 2 is exhausted: row 1[012] has no spare, and has had more than the \d+ errors that chance explains$/;
    expect(status().reasons).toEqual([expect.stringMatching(reason)]);

    const rows = await l3dpfJson(['rows'], { stateDir });
    const faulty = rows.filter(({ verdict }) => verdict === 'defect').map(({ row }) => row);
    expect(faulty.sort()).toEqual([10, 11, 12]);
    const { stdout } = await l3dpf(['rows', '--limit', 4], { stateDir });
    expect(stdout).toMatch(
      /(defect\n.*){3}could be chance.*\nWith 8,0\d\d errors scattered over the device, chance explains up to \d+ errors/,
    );

    const before = status();
    Array.from(pruneEvents(database, { keepPerRow: 1 }));
    expect(status()).toEqual(before);
    acknowledge(database, device, {}, 'tester');
    expect(status()).toMatchObject({ health: 'repaired', background: before.background });
    for (const row of [10, 11, 12, 10, 11, 12]) stuck(row);
    expect(status().health).toBe('failing');
    forget(database, device, { slice: 0, bank: 1, subbank: 2, row: 10 }, 'tester');
    expect(status().health).toBe('repaired');
  });

  test('a spare is not bad for one error, and a stuck one is within 15', () => {
    const { status, strike, ledger } = noisy(sku);
    const [row] = ledger.slots({ slice: 0, bank: 0, subbank: 5 });
    const healths = repeated(15, row).map(() => {
      strike(0, 5, row);
      return status().health;
    });
    expect([healths[0], healths[14]]).toEqual(['repaired', 'failing']);
    expect(status().reasons).toEqual([
      expect.stringMatching(/^spare 0 of bank 0 sub-bank 5 is bad: .* chance explains/),
    ]);
  });
});

test('an error that a wrong clock dated in the future is not the last error', async () => {
  const { stateDir, clock, fail } = recorded();
  fail(1, 2, 3);
  clock.now = Date.UTC(2999, 0, 1);
  fail(1, 2, 3);
  fail(1, 2, 4);
  expect((await l3dpfJson(['status'], { stateDir })).lastError).toBe('2024-01-01T00:00:00.000Z');
  const rows = await l3dpfJson(['rows'], { stateDir });
  expect(rows.map(({ lastError }) => lastError)).toEqual(['2024-01-01T00:00:00.000Z', null]);
});
