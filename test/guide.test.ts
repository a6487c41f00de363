// Types the guide's commands into one shell, and holds each to the output that the guide shows.
import { spawn } from 'node:child_process';
import { readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT, temporaryFolder } from './support/command.js';
import { eventually } from './support/daemon.js';

const END = '--- end of command ---\n';

const withoutTimes = (text: string) => text.replace(/\d{4}-\d\d-\d\d(T[\d:.]+Z)?/g, 'TIME');

function stepsOf(page: string) {
  const blocks = [...page.matchAll(/^```console\n(.*?)^```/gms)].map(([, block]) => block).join('');
  return [...blocks.matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm)].map(([, command, shown]) => ({ command, shown }));
}

function patternOf(shown: string) {
  const parts = withoutTimes(shown).split('…\n');
  return new RegExp(`^${parts.map((part) => part.replace(/[.*+?^${}()|[\]\\]/g, '\\$&')).join('(?:.*\\n)+')}$`);
}

test('every command of the guide prints what the guide shows', { timeout: 300_000 }, async () => {
  const [cwd, bin] = [temporaryFolder(), temporaryFolder()];
  const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  symlinkSync(join(ROOT, manifest.bin.l3dpf), join(bin, 'l3dpf'));
  const env = { ...process.env, PATH: [bin, dirname(process.execPath), process.env.PATH].join(':') };
  const shell = spawn('bash', ['-s'], { cwd, env, detached: true });
  onTestFinished(() => void process.kill(-shell.pid, 'SIGKILL'));
  let output = '';
  shell.stdout.setEncoding('utf8').on('data', (text) => {
    output += text;
  });
  shell.stdin.write('exec 2>&1\n');

  const steps = stepsOf(readFileSync(join(ROOT, 'docs/guide.md'), 'utf8'));
  expect(steps.length).toBeGreaterThan(15);
  for (const { command, shown } of steps) {
    // The reader gives the daemon a moment, and sees nothing of its going.
    const pause = command.endsWith('&') ? 'until grep -qs dashboard daemon.log; do sleep 0.1; done' : '';
    shell.stdin.write(`${command}\n${pause}${command.startsWith('kill') ? 'wait' : ''}\nprintf %s '${END}'\n`);
    await eventually(() => output.endsWith(END), command);
    expect(withoutTimes(output.slice(0, -END.length)), command).toMatch(patternOf(shown));
    output = '';
  }
});
