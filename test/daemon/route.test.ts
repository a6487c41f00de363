import { once } from 'node:events';
import { createServer } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import { OpenAPIHono } from '@hono/zod-openapi';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { addRoute, addTogetherRoute, runSteps } from '../../src/daemon/api/route.js';
import { searchEvents } from '../../src/history/queries/events.js';
import { acknowledge } from '../../src/history/upkeep/acknowledge.js';
import { eventually } from '../support/daemon.js';
import { recorded } from '../support/recorded.js';

async function serve(routes: object) {
  const api = { app: new OpenAPIHono(), readers: new Map() };
  for (const [path, act] of Object.entries(routes))
    addRoute(api, 'get', path, { summary: '', answer: z.unknown(), act });
  addTogetherRoute(api);
  const server = createServer(getRequestListener(api.app.fetch)).listen(0, '127.0.0.1');
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, 'listening');
  return (route: string, init = {}) => fetch(`http://127.0.0.1:${server.address().port}/api/v1/${route}`, init);
}

const together = (...routes: string[]) => ({ method: 'POST', body: JSON.stringify({ routes }) });

test.each([
  ['endless', {}],
  ['together', together('endless', 'endless')],
])('a query under %s lets other requests in, and ends when its client has gone', async (route, init) => {
  const runs = { begun: 0, ended: 0 };
  function* endless() {
    for (runs.begun++; ; ) yield;
  }
  const ask = await serve({
    endless: (_, signal) => runSteps(endless(), signal).finally(() => runs.ended++),
    quick: () => [1],
  });
  const client = new AbortController();
  const answer = ask(route, { ...init, signal: client.signal }).catch(({ name }) => name);
  await eventually(() => runs.begun);
  expect([await (await ask('quick')).json(), runs.ended]).toEqual([[1], 0]);
  client.abort();
  await eventually(() => runs.ended);
  expect([await answer, runs]).toEqual(['AbortError', { begun: 1, ended: 1 }]);
});

test('nothing comes between the answers of `together`, and one refusal spoils no other', async () => {
  let turns = 0;
  const read = () => {
    setImmediate(() => turns++);
    return turns;
  };
  const ask = await serve({ read });
  const { replies } = await (await ask('together', together('read', 'read?x=1', 'together', 'read'))).json();
  expect(replies).toEqual([
    { answer: 0 },
    { error: expect.stringContaining('unknown key "x"') },
    { error: 'there is no GET "together"' },
    { answer: 0 },
  ]);
});

test('a search that must pass many events which do not match goes a page at a time', () => {
  const { database, device, clock, fail } = recorded();
  fail(0, 0, 1, 250);
  clock.now++;
  fail(0, 0, 2, 3000);
  acknowledge(database, device, { row: 2 });
  const search = searchEvents(database, device, { unacknowledged: true }, 2);
  let [steps, step] = [0, search.next()];
  for (; !step.done; step = search.next()) steps++;
  expect([steps, step.value.map(({ id }) => id)]).toEqual([3, [250, 249]]);
});
