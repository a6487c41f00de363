import { expect, test } from 'vitest';
import { l3dpfJson } from '../support/command.js';

test('a short wall-clock soak, with kills, loses and doubles nothing', async () => {
  const result = await l3dpfJson(['soak', 'daemon', '--for', '30s']);
  expect(result).toMatchObject({ lost: 0, doubled: 0, problems: [], partial: false });
  for (const count of [result.events, result.queries, result.kills]) expect(count).toBeGreaterThan(0);
  for (const amount of Object.values(result.samples.at(-1))) expect(amount).toBeGreaterThan(0);
});
