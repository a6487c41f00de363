import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { writeWholeFile } from '../../src/formats/whole-file.js';
import { ROOT, temporaryFolder } from '../support/command.js';

const calls = vi.hoisted(() => []);

vi.mock('node:fs', async (original) => {
  const fs = await original<typeof import('node:fs')>();
  return {
    ...fs,
    fsyncSync(file) {
      calls.push(fs.fstatSync(file).isDirectory() ? 'sync the folder' : `sync ${fs.fstatSync(file).size} bytes`);
      fs.fsyncSync(file);
    },
    renameSync(from, to) {
      calls.push('rename');
      fs.renameSync(from, to);
    },
  };
});

test('a file is synced before it takes its place, and its folder afterwards', () => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, 'file'), 'old');
  writeWholeFile(join(folder, 'file'), 'newer');
  expect(calls).toEqual(['sync 5 bytes', 'rename', 'sync the folder']);
  expect([readdirSync(folder), readFileSync(join(folder, 'file'), 'utf8')]).toEqual([['file'], 'newer']);
});

// `replace.ts` moves several files as one step that it can undo, and syncs the folder itself.
test('no other source file renames', () => {
  const sources = readdirSync(join(ROOT, 'src'), { recursive: true }).filter((name) => name.endsWith('.ts'));
  const renaming = sources.filter((name) => /\brename(Sync)?\(/.test(readFileSync(join(ROOT, 'src', name), 'utf8')));
  expect(renaming.sort()).toEqual([join('formats', 'whole-file.ts'), join('history', 'upkeep', 'replace.ts')]);
});
