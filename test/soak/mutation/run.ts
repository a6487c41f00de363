// Mutation testing with the soak as the only test: `npm run mutation [-- PATH…]`, for paths under src/.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { instrument } from './instrument.js';

const PATHS = process.argv.length > 2 ? process.argv.slice(2) : ['driver/mmio/', 'repair/'];
/** The default campaign, and the first of its devices again with spares retired. */
const CAMPAIGN = { seed: 1, faults: 5000 };
const DEVICES = Object.entries({ reference: 50, retiring: 10 }).flatMap(([driver, devices]) =>
  Array.from({ length: devices }, (_, index) => ({ driver, device: index + 1 })),
);
/** A device takes a fraction of a second. */
const TIMEOUT_MS = 120_000;
const FATES = ['caught', 'missed', 'unchanged', 'unreached'] as const;

const folder = mkdtempSync(join(tmpdir(), 'l3dpf-mutation-'));

function startWorker(mutant?: string) {
  const workerData = { folder, mutant, campaign: CAMPAIGN };
  return new Worker(new URL('worker.mjs', import.meta.url), { workerData, execArgv: [] });
}

async function ask(worker: Worker, task: object) {
  worker.postMessage(task);
  const [answer] = await once(worker, 'message', { signal: AbortSignal.timeout(TIMEOUT_MS) });
  return answer;
}

async function fateOf(mutant: string, worker: Worker, baselines) {
  let fate = baselines.length > 0 ? 'unchanged' : 'unreached';
  for (const { task, behaviour } of baselines) {
    const answer = await ask(worker, { ...task, mutant });
    if (answer.rule) return 'caught';
    if (answer.behaviour !== behaviour) fate = 'missed';
  }
  return fate;
}

function summarise(mutants) {
  const count = (some) =>
    Object.fromEntries(FATES.map((fate) => [fate, some.filter((one) => one.fate === fate).length]));
  const files = [...new Set<string>(mutants.map(({ file }) => file))];
  const all = count(mutants);
  const rows = files.map((name) => [name, count(mutants.filter(({ file }) => file === name))]);
  console.table(Object.fromEntries([...rows, ['all', all]]));
  const changed = all.caught + all.missed;
  console.log(
    `${all.caught} of the ${changed} mutants that changed behaviour were caught: ${((100 * all.caught) / changed).toFixed(1)}%`,
  );
}

let warm: Worker;
try {
  const mutants = await instrument(PATHS, folder);
  warm = startWorker();
  const baselines = [];
  for (const task of DEVICES) baselines.push({ task, ...(await ask(warm, task)) });
  const broken = baselines.find(({ rule }) => rule);
  if (broken) throw new Error(`with no mutant, ${JSON.stringify(broken.task)} breaks ${broken.rule}`);
  for (const mutant of mutants) {
    // A mutant in a module's own constants must be on while the module loads.
    const atLoad = baselines[0].atLoad.includes(mutant.id);
    const worker = atLoad ? startWorker(mutant.id) : warm;
    const reaching = baselines.filter(({ met }) => atLoad || met.includes(mutant.id));
    // A soak that dies or hangs has not passed.
    const fate = await fateOf(mutant.id, worker, reaching).catch(() => null);
    if (atLoad || !fate) await worker.terminate();
    if (!atLoad && !fate) warm = startWorker();
    mutant.fate = fate ?? 'caught';
    if (mutant.fate !== 'caught')
      console.log(`${mutant.fate.padEnd(9)} ${mutant.file}:${mutant.line}  ${mutant.change}`);
  }
  summarise(mutants);
} finally {
  await warm?.terminate();
  rmSync(folder, { recursive: true });
}
