import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { l3dpf, l3dpfJson, temporaryFile, temporaryFolder } from '../support/command.js';
import { kernelLine } from '../support/logs.js';

const from = (host: string, date = '2026-03-03') => kernelLine(`${date}T09:00:00Z ${host} kernel: `);

test('--dry-run says what it recognised and what it skipped, and stores nothing', async () => {
  const stateDir = join(temporaryFolder(), 'state');
  const input = `${from('attic')}hello\n${from('cellar')}${kernelLine().slice(0, 60)}\n`;
  const { stdout, stderr } = await l3dpf(['import', '-', '--host', 'attic', '--dry-run'], { stateDir, input });
  expect(stdout).toMatch(/1 {2}kernel message {2}ISO date\nfrom "attic"/);
  expect(stdout).toMatch(
    /1 {2}reports from other machines\n +1 {2}lines with part of a report.*\n +1 {2}lines about other/,
  );
  expect(stdout).toContain('Would import 1 error into device imported');
  expect([stderr, existsSync(stateDir)]).toEqual([expect.stringContaining('is not counted: standard input:4.'), false]);

  await l3dpf(['import', '-'], { stateDir, input: from('attic') });
  const more = { stateDir, input: from('attic') + from('attic', '2026-03-04') };
  const rows = [{ slice: 0, bank: 1, subbank: 2, row: 100, errors: 1 }];
  expect(await l3dpfJson(['import', '-', '--dry-run'], more)).toMatchObject({ imported: 1, duplicates: 1, rows });
  expect(await l3dpfJson(['import', '-'], more)).toMatchObject({ imported: 1, duplicates: 1 });
});

test('a date in the future is warned of, gives no time, and is still recognised', async () => {
  const options = { stateDir: temporaryFolder(), input: from('ivy') + from('ivy', '2199-01-01') };
  const warnings = [expect.stringMatching(/future.*standard input:2\./)];
  expect(await l3dpfJson(['import', '-'], options)).toMatchObject({ imported: 2, undated: 1, warnings });
  expect(await l3dpfJson(['import', '-'], options)).toMatchObject({ imported: 0 });
  expect((await l3dpfJson(['status'], options)).lastError).toBe('2026-03-03T09:00:00.000Z');
});

test('a log that goes past the simulated device says how to see it', async () => {
  const stateDir = temporaryFolder();
  await l3dpf(['import', '-'], { stateDir, input: 'time,bank,subbank,row,backend\n,0,0,5,sim\n' });
  const files = [from('ivy'), from('ivy', '2026-03-04')].map((log) => temporaryFile('kern.log', log));
  expect((await l3dpf(['import', ...files], { stateDir })).stdout).toContain('`l3dpf status --device imported`');
  expect(await l3dpfJson(['status', '--device', 'imported'], { stateDir })).toMatchObject({
    backend: 'i915',
    errors: 2,
  });
  expect(await l3dpfJson(['status'], { stateDir })).toMatchObject({ device: 'sim-gt2', errors: 1 });
});

test('--dry-run changes no file, and needs no lock that a writer holds', async () => {
  const options = { stateDir: temporaryFolder(), input: from('ivy') };
  await l3dpf(['import', '-'], options);
  const files = () =>
    readdirSync(options.stateDir).map((name) => [name, readFileSync(join(options.stateDir, name), 'hex')]);
  const dryRun = () => l3dpfJson(['import', '-', '--dry-run', '--device', 'new'], options);
  const before = files();
  expect([(await dryRun()).imported, files()]).toEqual([1, before]);
  const writer = new Sqlite(join(options.stateDir, 'history.db')).exec('BEGIN IMMEDIATE');
  expect((await dryRun()).imported).toBe(1);
  writer.close();
});

test('what cannot be told is in the text and in the JSON', async () => {
  const options = { stateDir: temporaryFolder(), input: from('ivy') };
  await l3dpf(['import', '-'], options);
  const { stdout, stderr } = await l3dpf(['import', '-', '--json'], options);
  expect(stderr).toContain('The count may be off by 1 error');
  expect(JSON.parse(stdout)).toMatchObject({ imported: 0, uncertain: 1, warnings: [stderr.trim()] });
});

test("a spare that an import gives bears its error's time, unless later errors were stored before", async () => {
  const stateDir = temporaryFolder();
  const log = (date, row, subbank = 2) => kernelLine(`${date}T09:00:00Z ivy kernel: `, { row, subbank });
  const files = [log('2025-09-02', 200), log('2025-01-10', 100)].map((text) => temporaryFile('kern.log', text));
  await l3dpf(['import', ...files], { stateDir });
  const began = Date.now();
  await l3dpf(['import', '-'], { stateDir, input: log('2025-05-01', 300, 5) });
  const given = await l3dpfJson(['timeline', '--kind', 'spare-given'], { stateDir });
  expect(given).toMatchObject([
    { row: 100, spare: 0, time: '2025-01-10T09:00:00.000Z' },
    { row: 200, spare: 1, time: '2025-09-02T09:00:00.000Z' },
    { row: 300, spare: 0 },
  ]);
  expect(Date.parse(given[2].time)).toBeGreaterThanOrEqual(began);
});
