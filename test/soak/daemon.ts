// A wall-clock soak of the real daemon process: `npm run soak:daemon -- --duration 10m --seed 1`. Linux only.
// The first half kills it at random. The second half leaves one process running, so that a leak has time to show.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { readDaemonAddress } from '../../src/daemon/state/address.js';
import { parseSpan } from '../../src/formats/time.js';
import { Random } from '../../src/gpu/random.js';
import { judgeGrowth, Receipts, type Sample } from './verdicts.js';

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
const QUERIES = ['api/v1/status', 'api/v1/events', 'api/v1/rows', 'api/v1/days', 'api/v1/registers', 'metrics'];

const { duration, seed } = readFlags();
const random = new Random(seed);
const stateDir = mkdtempSync(join(tmpdir(), 'l3dpf-soak-'));
const receipts = new Receipts();
const problems = new Set<string>();
const tally = { kills: 0, queries: 0 };
let daemon: { child: ChildProcess; url: string; token: string; killed: boolean } | undefined;
let child: ChildProcess | undefined;
let running = true;

function readFlags() {
  try {
    const options = { duration: { type: 'string', default: '1m' }, seed: { type: 'string', default: '1' } } as const;
    const { values } = parseArgs({ options });
    if (parseSpan(values.duration) < 10_000) throw new Error('--duration is too short: use at least 10s');
    if (!/^\d+$/.test(values.seed)) throw new Error('--seed is no whole number');
    return { duration: parseSpan(values.duration), seed: Number(values.seed) };
  } catch (error) {
    console.error(`soak:daemon: ${(error as Error).message}`);
    process.exit(2);
  }
}

async function start() {
  const started = spawn(process.execPath, [MAIN, 'daemon', '--port', '0', '--state-dir', stateDir], {
    stdio: 'ignore',
  });
  child = started;
  for (;;) {
    if (started.exitCode !== null) throw new Error(`the daemon did not start: exit status ${started.exitCode}`);
    const address = readDaemonAddress(stateDir);
    if (address && address.pid === started.pid) return { ...address, child: started, killed: false };
    await sleep(10);
  }
}

/** Gives the exit status. */
async function stop(signal: NodeJS.Signals) {
  const target = daemon;
  if (!target || target.child.exitCode !== null) throw new Error('the daemon died by itself');
  daemon = undefined;
  target.killed = true;
  target.child.kill(signal);
  return (await once(target.child, 'exit'))[0];
}

/** Gives undefined when a kill cuts the request off. */
async function request(target: NonNullable<typeof daemon>, path: string, body?: object) {
  try {
    const headers = { authorization: `Bearer ${target.token}` };
    const options = { method: body ? 'POST' : 'GET', headers, body: JSON.stringify(body) };
    const response = await fetch(`${target.url}/${path}`, { ...options, signal: AbortSignal.timeout(30_000) });
    const text = await response.text();
    if (response.ok) return text;
    problems.add(`${path} answered ${response.status}: ${text}`);
  } catch (error) {
    if (!target.killed) problems.add(`${path} got no answer from a live daemon: ${error}`);
  }
  return undefined;
}

async function inject(target: NonNullable<typeof daemon>) {
  const place = { bank: random.below(4), subbank: random.below(8), row: random.below(32) };
  const answer = await request(target, 'api/v1/faults', { ...place, bit: random.below(65) });
  receipts.note(place, answer === undefined ? undefined : JSON.parse(answer));
}

async function query(target: NonNullable<typeof daemon>) {
  if (await request(target, random.pick(QUERIES))) tally.queries++;
}

async function keepOn(action: typeof inject) {
  while (running) await (daemon ? action(daemon) : sleep(10));
}

function sample(pid?: number): Sample {
  const [, kibibytes] = /VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8')) ?? [];
  return { megabytes: Number(kibibytes) / 1024, files: readdirSync(`/proc/${pid}/fd`).length };
}

process.on('exit', () => {
  child?.kill('SIGKILL');
  rmSync(stateDir, { recursive: true, force: true });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const clients = Promise.all([inject, inject, query, query].map(keepOn));
for (const end = Date.now() + duration / 2; Date.now() < end; tally.kills++) {
  daemon = await start();
  await sleep(random.below(1500));
  await stop('SIGKILL');
}
daemon = await start();
const samples: Sample[] = [];
while (samples.length < 40) {
  await sleep(duration / 2 / 40);
  samples.push(sample(child?.pid));
}
running = false;
await clients;
if ((await stop('SIGTERM')) !== 0) problems.add('the daemon did not exit cleanly on SIGTERM');

const growth = judgeGrowth(samples);
const found = [...problems, ...receipts.judge(join(stateDir, 'history.db')), ...growth.problems];
console.log(`${receipts.acknowledged} events acknowledged, ${tally.queries} queries, ${tally.kills} kills`);
console.log(growth.summary);
console.log(found.length > 0 ? `FAILED\n${found.slice(0, 20).join('\n')}` : 'No event was lost or doubled.');
process.exitCode = found.length > 0 ? 1 : 0;
