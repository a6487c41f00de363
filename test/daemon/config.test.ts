import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { readConfig } from '../../src/daemon/config.js';
import { l3dpf, ROOT, temporaryFile } from '../support/command.js';

const EXAMPLE = readFileSync(join(ROOT, 'deploy/l3dpf.yaml'), 'utf8');
const read = (content) => readConfig(temporaryFile('l3dpf.yaml', content));

test('by default nothing is injected, and only pruning is scheduled', async () => {
  expect(await readConfig()).toEqual(await read(''));
  expect((await readConfig()).schedules).toEqual({ prune: { cron: '*/10 * * * *', keepPerRow: 10_000 } });
});

test.each([
  ['10/h', 3_600_000],
  ['10 / 1h', 3_600_000],
  ['10/min', 60_000],
  ['10/1.5d', 129_600_000],
])('a hook and faultRate read the rate %s alike', async (rate, spanMs) => {
  expect(await read(`faultRate: ${rate}\nhooks: [{on: rate, rate: ${rate}, run: [x]}]`)).toMatchObject({
    faultRate: { perSecond: 10_000 / spanMs },
    hooks: [{ rate: { errors: 10, spanMs } }],
  });
});

test('the example is valid, also with every commented setting switched on', async () => {
  expect((await read(EXAMPLE)).hooks).toMatchObject([{ rate: { errors: 10, spanMs: 86_400_000 }, timeout: 10_000 }]);
  const all = await read(EXAMPLE.replace(/^( *)# (?= *(- )?[a-z]\w*:)/gm, '$1'));
  expect(Object.keys(all.schedules).sort()).toEqual(['backup', 'inject', 'patrol', 'prune', 'summary']);
  expect(all.hooks).toHaveLength(2);
});

test.each(['schedules:\n  # backup: x\nhooks:\n  # - x\n', 'schedules:\n  prune:\n    # keepPerRow: 1\n'])(
  'a section with every line commented out has its defaults: %j',
  async (text) => expect(await read(text)).toEqual(await readConfig()),
);

test('a byte-order mark, UTF-16 and CRLF change nothing', async () => {
  const windows = `\ufeff${EXAMPLE.replaceAll('\n', '\r\n')}`;
  for (const saved of [windows, Buffer.from(windows, 'utf16le')])
    expect(await read(saved)).toEqual(await read(EXAMPLE));
});

test("relative paths start from the file's folder, and a bare program name is left to the PATH", async () => {
  const text =
    'schedules: {backup: {cron: "@daily", folder: b}}\nhooks: [{on: error, run: [./h]}, {on: error, run: [h]}]';
  const path = temporaryFile('l3dpf.yaml', text);
  const { schedules, hooks } = await readConfig(path);
  expect(schedules.backup?.folder).toBe(join(dirname(path), 'b'));
  expect(hooks.map(({ run }) => run[0])).toEqual([join(dirname(path), 'h'), 'h']);
});

test.each([
  ['port: 1\nschedlues: {}', /:2: unknown key "schedlues": use .*schedules/],
  ['port: 70000', /:1: port: .*65535/],
  ['schedules:\n  patrol:\n    cron: "61 * * * *"', /:3: schedules.patrol.cron: .* no cron expression/],
  ['schedules: {patrol: {cron: "0 0 31 2 *"}}', /no cron expression/],
  ['schedules: {patrol: {cron: "0 0 */31 * 1#3"}}', /:1: schedules.patrol.cron: .*no day matches/],
  ['schedules: {patrol: {cron: "1-99999999999 * * * *"}}', /no cron expression/],
  ['schedules: {prune: {cron: soon}}', /schedules.prune.cron: "soon" is no cron expression/],
  ['schedules: {prune: {olderThan: 0s}}', /olderThan: "0s" is too short/],
  ['hooks: [{on: error, run: echo hi}]', /run: .*there is no shell/],
  ['hooks: [{on: error, run: [sleep, 1]}]', /run\[1\]: .*in quotes/],
  ['hooks: [{on: error, run: []}]', /name the program/],
  ['hooks: [{on: rate, rate: often, run: [x]}]', /"often" is no rate/],
  ['hooks: [{on: rate, run: [x]}]', /rate: it is missing/],
  ['hooks: [{on: errors, run: [x]}]', /on: found "errors": use error, remap, health, rate/],
  ['hooks: [{run: [x]}]', /on: it is missing: use error/],
  ['hooks: [{on: error, run: [x], timeout: 2h}]', /at most 1h/],
  [`hooks: [${'{on: error, run: [x]},'.repeat(17)}]`, /at most 16/],
])('refuses %s', async (text, complaint) => {
  await expect(read(text)).rejects.toThrow(complaint);
});

test('the daemon refuses a bad file at start-up, in one line', async () => {
  const path = temporaryFile('l3dpf.yaml', 'schedules: {summary: {cron: daily}}');
  const { status, stderr } = await l3dpf(['daemon', '--port', 0, '--config', path]);
  expect([status, stderr]).toEqual([2, expect.stringMatching(/^l3dpf: .*l3dpf.yaml:1: .*no cron expression.*\n$/)]);
});
