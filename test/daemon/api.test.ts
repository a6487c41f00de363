import { request } from 'node:http';
import { expect, test } from 'vitest';
import { startDaemon } from '../support/daemon.js';

test('every described route wants the token, and the two open ones do not', async () => {
  const daemon = await startDaemon();
  const { openapi, paths } = await daemon.get('openapi.json');
  expect(openapi).toBe('3.1.0');
  expect(paths['/api/v1/faults'].post.requestBody.content['application/json'].schema.required).toEqual([
    'bank',
    'subbank',
    'row',
  ]);
  const routes = Object.entries<object>(paths).flatMap(([path, all]) => Object.keys(all).map((verb) => [verb, path]));
  expect(routes.length).toBeGreaterThanOrEqual(11);
  for (const [method, path] of [...routes, ['get', '/api/v1/openapi.json'], ['get', '/api/v1/nothing']]) {
    for (const headers of [{}, { authorization: `Bearer ${daemon.token}x` }, { authorization: daemon.token }]) {
      expect((await fetch(daemon.url + path, { method, headers })).status, `${method} ${path}`).toBe(401);
    }
  }
  expect(await (await fetch(`${daemon.url}/healthz`)).json()).toEqual({ health: 'ok' });
  expect((await fetch(`${daemon.url}/metrics`)).status).toBe(200);
  expect((await daemon.api('GET', 'nothing')).status).toBe(404);
});

test('only a loopback name passes as the Host', async () => {
  const daemon = await startDaemon();
  const statusFor = (host) =>
    new Promise((resolve) => {
      request(`${daemon.url}/metrics`, { headers: { host } }, (answer) => resolve(answer.resume().statusCode)).end();
    });
  for (const host of ['localhost:8080', '127.0.0.1', '[::1]:1']) expect(await statusFor(host)).toBe(200);
  for (const host of ['example.test', 'localhost.example.test', '127.0.0.1.example.test:80']) {
    expect(await statusFor(host)).toBe(403);
  }
});

test('bad input is a 400 that names the field, and changes nothing', async () => {
  const daemon = await startDaemon();
  const good = { bank: 1, subbank: 2, row: 3, kind: 'stuck-1' };
  const changes = { bank: 4, subbank: -1, row: 2048, bit: 65, spare: 2, kind: 'stuck', latent: 1, rwo: 1 };
  for (const [field, value] of [...Object.entries(changes), ['row', '3'], ['row', 1.5], ['row', undefined]]) {
    const answer = await daemon.api('POST', 'faults', { ...good, [String(field)]: value });
    expect(answer).toEqual({ status: 400, body: { error: expect.stringContaining(String(field)) } });
  }
  for (const query of [
    'bank=4',
    'row=1%20OR%201',
    'limit=0',
    'limit=1001',
    'since=soon',
    'since=1h&until=2h',
    'bnak=1',
  ]) {
    const answer = await daemon.api('GET', `events?${query}`);
    expect(answer).toEqual({ status: 400, body: { error: expect.stringContaining(query.split('=')[0]) } });
  }
  expect((await daemon.api('GET', 'registers/L3B9REG0')).body.error).toContain('unknown register "L3B9REG0"');
  const post = async (body) => {
    const headers = { authorization: `Bearer ${daemon.token}` };
    return (await fetch(`${daemon.url}/api/v1/faults`, { method: 'POST', headers, body, duplex: 'half' })).status;
  };
  for (const body of ['{', 'null', '[]', '['.repeat(8000) + ']'.repeat(8000)]) expect(await post(body)).toBe(400);
  const large = JSON.stringify(good).padEnd(17_000);
  expect([await post(large), await post(new Blob([large]).stream())]).toEqual([413, 413]);
  expect(await daemon.get('faults')).toEqual([]);
  expect((await daemon.get('status')).errors).toBe(0);
});

test('events, rows and days answer with what was injected, filtered', async () => {
  const daemon = await startDaemon();
  for (const row of [10, 20, 30, 30]) await daemon.inject(2, 5, row);
  await daemon.inject(0, 0, 1);
  expect((await daemon.get('events?bank=2&limit=3&since=1h')).map(({ id }) => id)).toEqual([4, 3, 2]);
  expect(await daemon.get('events?until=1h')).toEqual([]);
  expect(await daemon.get('rows?subbank=0x5')).toMatchObject([
    { row: 30, count: 2, spare: 0 },
    { row: 20, count: 1, spare: 1 },
    { row: 10, count: 1, remapped: false },
  ]);
  expect((await daemon.get('days')).reduce((sum, { errors }) => sum + errors, 0)).toBe(5);
});

test('lifetime counters survive a restart, and no series is labelled by row', async () => {
  const first = await startDaemon();
  await first.inject(1, 2, 100);
  await first.stop();
  const daemon = await startDaemon({ stateDir: first.stateDir });
  await daemon.inject(1, 2, 100, { spare: 0 });
  const metrics = (await (await fetch(`${daemon.url}/metrics`)).text()).replace(/,?device="sim-gt2"/g, '');
  expect(metrics.split('\n')).toEqual(
    expect.arrayContaining([
      'l3dpf_errors_total{slice="0",bank="1",subbank="2"} 2',
      'l3dpf_spare_errors_total{} 1',
      'l3dpf_resets_total{} 2',
      'l3dpf_spares_left{slice="0",bank="1",subbank="2"} 1',
      'l3dpf_subbank_failing{slice="0",bank="1",subbank="2"} 1',
      'l3dpf_health{state="failing"} 1',
      'l3dpf_health{state="repaired"} 0',
      'l3dpf_recovery_duration_seconds_count{} 1',
    ]),
  );
  expect(metrics).not.toContain('row=');
});
