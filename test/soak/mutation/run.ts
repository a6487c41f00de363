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

/** A caught mutant comes with the rule that caught it. */
async function fateOf(mutant: string, worker: Worker, baselines) {
  let fate = baselines.length > 0 ? 'unchanged' : 'unreached';
  for (const { task, behaviour } of baselines) {
    const answer = await ask(worker, { ...task, mutant });
    if (answer.rule) return { fate: 'caught', rule: answer.rule };
    if (answer.behaviour !== behaviour) fate = 'missed';
  }
  return { fate };
}

function tally(mutants, key: 'fate' | 'rule', values: readonly string[]) {
  return Object.fromEntries(values.map((value) => [value, mutants.filter((one) => one[key] === value).length]));
}

/** Files of which a soak runs no line, such as the importer's, would only bury the rest. */
function summarise(mutants) {
  const distinct = (key: string) => [...new Set<string>(mutants.flatMap((one) => one[key] ?? []))];
  const run = new Set(mutants.filter(({ met }) => met).map(({ file }) => file));
  const within = mutants.filter(({ file }) => run.has(file));
  for (const { fate, file, line, change } of within) {
    if (fate !== 'caught') console.log(`${fate.padEnd(9)} ${file}:${line}  ${change}`);
  }
  const fatesIn = (name: string) =>
    tally(
      within.filter(({ file }) => file === name),
      'fate',
      FATES,
    );
  const all = tally(within, 'fate', FATES);
  console.table({ ...Object.fromEntries([...run].map((name) => [name, fatesIn(name)])), all });
  console.table(tally(mutants, 'rule', distinct('rule').sort()));
  const outside = distinct('file').filter((file) => !run.has(file));
  console.log(`${mutants.length - within.length} more are in files that no soak runs: ${outside.join(' ')}`);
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
    const reaching = baselines.filter(({ met }) => met.includes(mutant.id));
    const found = await fateOf(mutant.id, worker, atLoad ? baselines : reaching).catch(() => null);
    if (atLoad || !found) await worker.terminate();
    if (!atLoad && !found) warm = startWorker();
    // A soak that dies or hangs has not passed.
    Object.assign(mutant, { met: reaching.length > 0 }, found ?? { fate: 'caught', rule: '(no verdict)' });
    if (reaching.length > 0) console.error(`${Number(mutant.id) + 1} of ${mutants.length}: ${mutant.fate}`);
  }
  // The mutants share a thread, so one could leave state behind that fails the next.
  const [{ task, behaviour }] = baselines;
  if ((await ask(warm, task)).behaviour !== behaviour) throw new Error('a mutant has changed the runs after it');
  summarise(mutants);
} finally {
  await warm?.terminate();
  rmSync(folder, { recursive: true });
}
