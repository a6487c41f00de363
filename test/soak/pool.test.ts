import { pathToFileURL } from 'node:url';
import { afterAll, expect, test } from 'vitest';
import { Pool } from '../../dist/soak/pool.js';
import { temporaryFile } from '../support/command.js';

// It lists its items. The early ones are the slowest, so that threads finish out of order.
const SOURCE = `export const work = {
  module: import.meta.url,
  empty: () => [],
  combine: (a, b) => [...a, ...b],
  run({ endless, throwsAt }, item, { pace }) {
    if (item === throwsAt) throw new Error('item ' + item);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Math.max(0, 12 - item) * 3);
    while (pace(1) && endless);
    return [item];
  },
  endsRun: ({ lastItems = [] }, [item]) => lastItems.includes(item),
};`;

const pool = new Pool(3);
afterAll(() => pool.close());

async function run(plan, items, options = {}) {
  const { work } = await import(pathToFileURL(temporaryFile('work.mjs', SOURCE)).href);
  return pool.run(work, plan, items, { batchSize: 2, ...options });
}

function* from(item = 0) {
  for (;;) yield item++;
}

const upTo = (count) => [...Array(count).keys()];

test.each([0, 1, 25])('%i items are added up in their order', async (count) => {
  expect(await run({}, upTo(count))).toEqual({ total: upTo(count), items: count, end: 'finished' });
});

test('the first item that ends the run is the last, though a later one was found sooner', async () => {
  expect(await run({ lastItems: [2, 4] }, from())).toEqual({ total: upTo(3), items: 3, end: 'ended' });
});

test('when the time is up, the items that ran are the first ones', async () => {
  const { total, items, end } = await run({}, from(), { spanMs: 50 });
  expect([total, end]).toEqual([upTo(items), 'time-up']);
});

test('a signal stops the items where they are, and they still count', async () => {
  const stop = new AbortController();
  const onProgress = (units) => units > 0 && stop.abort();
  const { total, end } = await run({ endless: true }, from(), { signal: stop.signal, onProgress });
  expect([total.length > 0, end]).toEqual([true, 'interrupted']);
});

test('an error in an item is thrown, and the pool can be used again', async () => {
  await expect(run({ throwsAt: 3 }, from())).rejects.toThrow('item 3');
  expect((await run({}, [20, 21])).total).toEqual([20, 21]);
});
