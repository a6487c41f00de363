import { chmodSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { l3dpf, l3dpfJson, temporaryFile, temporaryFolder } from '../support/command.js';
import { eventually, startDaemon } from '../support/daemon.js';

const words = (config) => ['daemon', '--check-config', '--config', temporaryFile('l3dpf.json', JSON.stringify(config))];

function script(text, mode = 0o755) {
  const path = temporaryFile('hook', text);
  chmodSync(path, mode);
  return path;
}

test('a sound file is described, and nothing is started, made or run', async () => {
  const stateDir = temporaryFolder();
  const hooks = [{ on: 'health', run: ['touch', join(stateDir, 'ran')] }];
  const schedules = { prune: false, backup: { cron: '0\t3 1 * 0', folder: join(stateDir, 'new', 'backups') } };
  const result = await l3dpfJson(words({ hooks, schedules }), { stateDir });
  expect(result).toMatchObject({ ok: true, hooks: 1, schedules: [{ name: 'backup' }], warnings: [] });
  expect(Date.parse(result.schedules[0].next) - Date.now()).toBeLessThan(7.1 * 86_400_000);
  expect(readdirSync(stateDir)).toEqual([]);
});

test.each([
  ['does not exist', () => '/no/such/program'],
  ['is not on the PATH', () => 'l3dpf-no-such-program'],
  ['there is no shell', () => 'logger parity error'],
  ['is not an executable file', () => script('#!/bin/sh\n', 0o644)],
  ['is not an executable file', temporaryFolder],
  ['needs the interpreter "/bin/sh\\r"', () => script('#!/bin/sh\r\necho\r\n')],
])('a hook is refused: %s', async (cause, program) => {
  const result = await l3dpf(words({ hooks: [{ on: 'error', run: [program()] }] }));
  expect(result).toEqual({ status: 2, stdout: '', stderr: expect.stringContaining(cause) });
});

test.each([
  ['add --config FILE', () => ['daemon', '--check-config']],
  ['no cron expression', () => words({ schedules: { summary: { cron: 'daily' } } })],
  ['needs the simulated GPU', () => [...words({ schedules: { patrol: { cron: '@daily' } } }), '--backend', 'i915']],
])('what would stop a start is refused: %s', async (cause, given) => {
  expect(await l3dpf(given())).toMatchObject({ status: 2, stderr: expect.stringContaining(cause) });
});

test('a daemon starts in spite of a missing program or backup folder, and warns of both at once', async () => {
  const backup = { cron: '@yearly', folder: join(temporaryFile('file', ''), 'backups') };
  const daemon = await startDaemon({
    config: { hooks: [{ on: 'health', run: ['/no/such/program'] }], schedules: { backup } },
  });
  const warnings = () => daemon.log().filter(({ level }) => level === 40);
  await eventually(() => warnings().length === 2);
  expect(warnings().map(({ msg }) => msg)).toEqual([
    `the health hook's program "/no/such/program" does not exist`,
    expect.stringMatching(/^backups cannot be written to .* is not a folder$/),
  ]);
  expect(await daemon.run('status', '--check')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('/no/such'),
  });
});
