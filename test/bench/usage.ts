// Runs the built command, and says what the process used. Linux only.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const MAIN = fileURLToPath(new URL('../../dist/cli/l3dpf.cjs', import.meta.url));

/** Node reads any extra certificates at each start, which is none of our work. */
export const { NODE_EXTRA_CA_CERTS: CERTIFICATES, ...PLAIN_ENV } = process.env;

// The peak comes from /proc, because the one in resourceUsage starts from that of the parent.
const REPORT = `data:text/javascript,${encodeURIComponent(`
  import { readFileSync } from 'node:fs';
  import { isMainThread } from 'node:worker_threads';
  const peak = () => readFileSync('/proc/self/status', 'utf8').match(/VmHWM:\\s*(\\d+)/)[1];
  if (isMainThread) process.on('exit', () => console.error(JSON.stringify({ ...process.cpuUsage(), peak: peak() })));`)}`;

export function measureCommand(words: string[], output: 'pipe' | 'ignore', main = MAIN) {
  const began = performance.now();
  const { status, stdout, stderr } = spawnSync(process.execPath, ['--import', REPORT, main, ...words], {
    stdio: ['ignore', output, 'pipe'],
    encoding: 'utf8',
  });
  const seconds = (performance.now() - began) / 1000;
  if (status !== 0) throw new Error(`l3dpf ${words.join(' ')} exited with ${status}: ${stderr}`);
  const { user, system, peak } = JSON.parse(stderr.trim().split('\n').at(-1) ?? '');
  return { stdout, seconds, cpuSeconds: (user + system) / 1e6, megabytes: (peak * 1024) / 1e6 };
}

export function median(values: number[]) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}
