import { expect, test } from 'vitest';
import { l3dpf, l3dpfJson } from '../support/command.js';
import { recorded } from '../support/recorded.js';

test('a table of rows stops at 1,000 and says so, and JSON has them all', async () => {
  const { stateDir, fail } = recorded();
  for (let row = 0; row < 1200; row++) fail(0, 0, row);
  const { stdout, stderr } = await l3dpf(['rows'], { stateDir });
  expect([stdout.match(/^ +1 /gm).length, stderr]).toEqual([1000, expect.stringMatching(/--limit 0/)]);
  expect(await l3dpfJson(['rows'], { stateDir })).toHaveLength(1200);
});

test('a sound row on a stuck spare comes last in the table, and first by its count in JSON', async () => {
  const { stateDir, fail } = recorded();
  fail(1, 2, 100);
  fail(1, 2, 100, 5, 0);
  fail(1, 2, 200, 2);
  fail(3, 0, 300);
  const cells = async (...flags) => {
    const { stdout } = await l3dpf(['rows', ...flags], { stateDir });
    return [...stdout.matchAll(/^ *\d+( +\d+)+/gm)].map(([line]) => line.trim().split(/ +/).join(' '));
  };
  expect(await cells()).toEqual(['2 0 0 1 2 200', '1 0 0 3 0 300', '1 5 0 1 2 100']);
  expect(await cells('--limit', 1)).toEqual(['2 0 1 2 200']);
  expect((await l3dpfJson(['rows'], { stateDir })).map(({ row }) => row)).toEqual([100, 200, 300]);
});
