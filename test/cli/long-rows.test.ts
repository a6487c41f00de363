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
