// The soak command as a whole process: its speed, its gain from a second worker, and its growth with size.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { grouped } from '../../dist/spec/wording.js';

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
const FAULTS = 4000;
const REPORT_USAGE = `data:text/javascript,import { isMainThread } from 'node:worker_threads';
  if (isMainThread) process.on('exit', () => console.error(JSON.stringify(process.resourceUsage())));`;

function measure(faults: number, jobs: number, ...more: string[]) {
  const words = ['--import', REPORT_USAGE, MAIN, 'soak', '--faults', `${faults}`, '--jobs', `${jobs}`, ...more];
  const began = performance.now();
  const { status, stdout, stderr } = spawnSync(process.execPath, words, { encoding: 'utf8' });
  const seconds = (performance.now() - began) / 1000;
  if (status !== 0) throw new Error(`the soak exited with ${status}: ${stdout}${stderr}`);
  const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(stderr);
  return { faults, seconds, cpuSeconds: (userCPUTime + systemCPUTime) / 1e6, megabytes: maxRSS / 1024 };
}

function growth(name: string, small: ReturnType<typeof measure>, large: ReturnType<typeof measure>) {
  const time = `${(large.seconds / small.seconds).toFixed(1)} times the time`;
  const memory = `${(large.megabytes / small.megabytes).toFixed(2)} times the peak memory`;
  const sizes = `${grouped(small.megabytes)} to ${grouped(large.megabytes)} MiB`;
  return `soak, ${name}, ${grouped(small.faults)} to ${grouped(large.faults)} faults: ${time}, ${memory} (${sizes})`;
}

export async function benchSoak(): Promise<string[]> {
  const [small, large, shared] = [measure(FAULTS, 1), measure(10 * FAULTS, 1), measure(10 * FAULTS, 2)];
  const [short, long] = [FAULTS, 10 * FAULTS].map((faults) => measure(faults, 1, '--devices', '1'));
  const rates = [large.seconds, large.cpuSeconds].map((seconds) => grouped(large.faults / seconds));
  return [
    `soak, one worker, all checkers on: ${rates[0]} faults a second, ${rates[1]} for each second of CPU time`,
    `soak, two workers: ${(large.seconds / shared.seconds).toFixed(2)} times one`,
    growth('fleet', small, large),
    growth('one device', short, long),
  ];
}
