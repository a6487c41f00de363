// Runs a seeded property under caps on time and memory. FUZZ_RUNS=N sets the number of inputs.
import { Worker } from 'node:worker_threads';
import fc from 'fast-check';

const CAPS = { secondsPerInput: 30, mebibytes: 1024 };

// A parser that loops never yields to the test runner's time-out, so another thread watches and ends this process.
const WATCHDOG = `
  const { inputs, secondsPerInput, mebibytes } = require('node:worker_threads').workerData;
  const stop = (cap) => {
    require('node:fs').writeSync(2, 'fuzz input ' + inputs[0] + ' passed the cap of ' + cap + '\\n');
    process.kill(process.pid, 'SIGKILL');
  };
  let [input, began] = [0, performance.now()];
  setInterval(() => {
    if (input !== Atomics.load(inputs, 0)) [input, began] = [inputs[0], performance.now()];
    if (performance.now() - began > 1000 * secondsPerInput) stop(secondsPerInput + ' s');
    if (process.memoryUsage.rss() > mebibytes * 2 ** 20) stop(mebibytes + ' MiB');
  }, 50);`;

export async function fuzz<Inputs>(
  property: fc.IPropertyWithHooks<Inputs> | fc.IAsyncPropertyWithHooks<Inputs>,
  { seed, runs }: { seed: number; runs: number },
) {
  const inputs = new Int32Array(new SharedArrayBuffer(4));
  const watchdog = new Worker(WATCHDOG, { eval: true, execArgv: [], workerData: { inputs, ...CAPS } });
  property.beforeEach(() => void Atomics.add(inputs, 0, 1));
  try {
    await fc.assert(property, { seed, numRuns: Number(process.env.FUZZ_RUNS ?? runs) });
  } finally {
    await watchdog.terminate();
  }
}
