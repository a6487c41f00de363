// Long-running commands on a real terminal, which `script` provides, and in a container's process namespace.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { l3dpf, l3dpfJson, MAIN, temporaryFolder } from '../support/command.js';
import { eventually, startDaemon } from '../support/daemon.js';

const [CTRL_S, CTRL_Q] = ['\x13', '\x11'];
const L3DPF = '"$NODE" "$MAIN"';
const DAEMON = `${L3DPF} daemon --port 0 --workload none`;

function inTerminal(command: string) {
  const stateDir = temporaryFolder();
  const env = { ...process.env, NODE: process.execPath, MAIN, L3DPF_STATE_DIR: stateDir, SHELL: '/bin/sh' };
  const child = spawn('script', ['-qfec', command, '/dev/null'], { env, cwd: stateDir });
  const file = (name: string) => (existsSync(join(stateDir, name)) ? readFileSync(join(stateDir, name), 'utf8') : '');
  const terminal = { stateDir, child, file, screen: '' };
  child.stdout.on('data', (text) => {
    terminal.screen += text;
  });
  onTestFinished(async () => {
    child.kill('SIGKILL');
    if (file('daemon.json')) process.kill(JSON.parse(file('daemon.json')).pid);
    await eventually(() => !file('daemon.json'));
  });
  return terminal;
}

async function closeTerminal({ child }: ReturnType<typeof inTerminal>) {
  child.kill('SIGKILL');
  await once(child, 'exit');
}

test('the daemon serves errors after Ctrl-S, and its log catches up after Ctrl-Q', async () => {
  const terminal = inTerminal(DAEMON);
  await eventually(() => terminal.screen.includes('dashboard at'));
  terminal.child.stdin.write(CTRL_S);
  for (const row of [71, 72]) await l3dpfJson(['inject', '-b', 1, '-s', 2, '-r', row], terminal);
  expect(await l3dpfJson(['status'], terminal)).toMatchObject({ errors: 2, pid: expect.any(Number) });
  expect(terminal.screen).not.toContain('row 72');
  terminal.child.stdin.write(CTRL_Q);
  await eventually(() => terminal.screen.includes('row 72'));
});

test.each(['--for 2s', '--faults 1000'])('a soak with %s runs to its end after Ctrl-S', async (size) => {
  const terminal = inTerminal(`exec ${L3DPF} soak ${size} --jobs 1 --out result.json`);
  terminal.child.stdin.write(CTRL_S);
  expect(JSON.parse(await eventually(() => terminal.file('result.json')))).toMatchObject({ partial: false });
  terminal.child.stdin.write(CTRL_Q);
  expect(await once(terminal.child, 'exit')).toEqual([0, null]);
});

test('a terminal that closes ends a soak and a daemon that use it, and none under nohup', async () => {
  const both = `${L3DPF} soak --for 4s --jobs 1 --out result.json & $NOHUP ${DAEMON} & wait`;
  for (const nohup of ['', 'nohup']) {
    const terminal = inTerminal(`NOHUP=${nohup}; $NOHUP ${both}`);
    await eventually(() => terminal.file('daemon.json') && (nohup || terminal.screen.includes('of 0:00:04')));
    await closeTerminal(terminal);
    expect(JSON.parse(await eventually(() => terminal.file('result.json'))).partial).toBe(!nohup);
    if (nohup) expect((await l3dpfJson(['status'], terminal)).pid).toEqual(expect.any(Number));
    else await eventually(() => !terminal.file('daemon.json'));
  }
});

test('status finds the daemon from another process namespace, and knows when it has died', async () => {
  const daemon = await startDaemon();
  const container = {
    stateDir: daemon.stateDir,
    wrapper: ['unshare', ...(process.getuid() ? ['--map-root-user'] : []), '--pid', '--fork', '--mount-proc'],
  };
  expect(await l3dpfJson(['status'], container)).toMatchObject({ pid: daemon.child.pid });
  await daemon.stop('SIGKILL');
  expect(await l3dpf(['faults'], container)).toMatchObject({ status: 3, stderr: expect.stringContaining('no daemon') });
});
