import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { l3dpf, ROOT, temporaryFolder } from '../support/command.js';

const COMMANDS = readdirSync(join(ROOT, 'src/cli/commands')).map((file) => file.replace('.ts', ''));

test.each(COMMANDS)('%s --help has an example, and so has each of its subcommands', async (command) => {
  const { status, stdout } = await l3dpf([command, '--help']);
  expect([status, stdout]).toEqual([0, expect.stringMatching(new RegExp(`Examples?:\n.*l3dpf ${command}`))]);
  const listing = /\nCommands:\n(.*?)\n\n/s.exec(stdout)?.[1] ?? '';
  for (const [, part] of listing.matchAll(/^ {2}(?!help)(\w+)/gm)) {
    expect((await l3dpf([command, part, '--help'])).stdout).toMatch(new RegExp(`Examples?:\n.*${command} ${part}`));
  }
});

test('the help lists every command once, the demo first', async () => {
  const { stdout } = await l3dpf(['--help']);
  const listed = [...stdout.split('Example:')[0].matchAll(/^ {2}(?!help)(\w+)/gm)].map(([, name]) => name);
  expect([listed[0], listed.toSorted()]).toEqual(['demo', COMMANDS.toSorted()]);
});

test('a misspelt command is bad usage, with a suggestion', async () => {
  expect(await l3dpf(['stauts'])).toMatchObject({ status: 2, stderr: expect.stringContaining('Did you mean status') });
});

test('the state folder comes from the flag, else L3DPF_STATE_DIR, else XDG_STATE_HOME', async () => {
  const root = temporaryFolder();
  const env = { L3DPF_STATE_DIR: join(root, 'variable'), XDG_STATE_HOME: root };
  const looksIn = async (words, more = {}) => (await l3dpf(words, { env: { ...env, ...more } })).stderr;
  expect(await looksIn(['--state-dir', join(root, 'flag'), 'rows'])).toContain(join(root, 'flag/history.db'));
  expect(await looksIn(['rows'])).toContain(join(root, 'variable/history.db'));
  expect(await looksIn(['rows'], { L3DPF_STATE_DIR: '' })).toContain(join(root, 'l3dpf/history.db'));
  expect(existsSync(join(root, 'l3dpf'))).toBe(false);
});

test.each(['import', 'restore', 'run', 'replay', 'no-such-command', 'daemon --config', 'soak --profile'])(
  "control characters in a file's name do not reach the terminal from %s",
  async (command) => {
    const name = 'a\x1b[2Jb\x07\x9b\u202ec\nd';
    const words = command === 'no-such-command' ? [name] : [...command.split(' '), name];
    const { stdout, stderr } = await l3dpf(words);
    expect(stdout + stderr).toContain(String.raw`a\u001b[2Jb\u0007\u009b\u202ec\nd`);
    expect(stdout + stderr).not.toMatch(/[^\P{Cc}\n]|\u202e/u);
  },
);
