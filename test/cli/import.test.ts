import { existsSync } from 'node:fs';
import { join } from 'node:path';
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
