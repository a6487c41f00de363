// What the daemon costs while idle, and how quickly `status` and `inject` answer. Linux only.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CERTIFICATES, MAIN, median, PLAIN_ENV } from './usage.js';

const IDLE_SECONDS = 30;
const STARTS = 31;

export async function benchDaemon(): Promise<string[]> {
  const stateDir = mkdtempSync(join(tmpdir(), 'l3dpf-bench-'));
  const l3dpf = (line: string) => [MAIN, '--state-dir', stateDir, ...line.split(' ')];
  const daemon = spawn(process.execPath, l3dpf('daemon --port 0 --workload none'));
  try {
    await once(daemon.stderr, 'data');
    timeOnce(l3dpf('inject -b 1 -s 2 -r 100'));
    const idle = await idleCost(daemon.pid);
    const up = [...startUp('status, daemon up', l3dpf('status')), ...startUp('inject', l3dpf('inject -b 1 -s 2 -r 7'))];
    daemon.kill();
    await once(daemon, 'exit');
    return [idle, ...up, ...startUp('status, daemon down', l3dpf('status'))];
  } finally {
    daemon.kill('SIGKILL');
    rmSync(stateDir, { recursive: true, force: true });
  }
}

async function idleCost(pid?: number) {
  const threadNs = (thread: string) =>
    Number.parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8'), 10);
  const busyNs = () => readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => sum + threadNs(thread), 0);
  const before = busyNs();
  await sleep(IDLE_SECONDS * 1000);
  const percent = (100 * (busyNs() - before)) / (IDLE_SECONDS * 1e9);
  const megabytes = (name: string) => {
    const [, kibibytes] = new RegExp(`${name}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8')) ?? [];
    return ((Number(kibibytes) * 1024) / 1e6).toFixed(0);
  };
  const memory = `${megabytes('VmRSS')} MB resident, ${megabytes('VmHWM')} MB at its peak`;
  return `idle for ${IDLE_SECONDS} s: ${percent.toFixed(2)}% of a core, ${memory}`;
}

/** Extra certificates add the same time to both sides, and so flatter the ratio. */
function startUp(label: string, words: string[]) {
  const measure = (name: string, env: NodeJS.ProcessEnv) => {
    const pairs = Array.from({ length: STARTS }, () => [timeOnce(['-e', '0'], env), timeOnce(words, env)]);
    const [bare, ours] = [0, 1].map((side) => median(pairs.map((pair) => pair[side])));
    return `${name}: ${(ours / bare).toFixed(2)} times node -e 0 (${ours.toFixed(0)} ms against ${bare.toFixed(0)} ms)`;
  };
  return [
    measure(label, PLAIN_ENV),
    ...(CERTIFICATES ? [measure(`${label}, with NODE_EXTRA_CA_CERTS`, process.env)] : []),
  ];
}

function timeOnce(words: string[], env = process.env) {
  const began = performance.now();
  const { status, stderr } = spawnSync(process.execPath, words, { encoding: 'utf8', env });
  if (status !== 0) throw new Error(stderr);
  return performance.now() - began;
}
