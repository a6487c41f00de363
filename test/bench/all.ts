// `npm run bench` runs every benchmark, and `npm run bench -- replay soak` only those.
import { availableParallelism, cpus } from 'node:os';
import { benchDaemon } from './daemon.js';
import { benchHistory } from './history.js';
import { benchImport } from './import.js';
import { benchRecovery } from './recovery.js';
import { benchReplay } from './replay.js';
import { benchSimulate } from './simulate.js';
import { benchSoak } from './soak.js';
import { benchVerify } from './verify.js';

const BENCHMARKS = new Map([
  ['replay', benchReplay],
  ['recovery', benchRecovery],
  ['soak', benchSoak],
  ['verify', benchVerify],
  ['simulate', benchSimulate],
  ['daemon', benchDaemon],
  ['history', benchHistory],
  ['import', benchImport],
]);

const asked = process.argv.slice(2);
const unknown = asked.find((name) => !BENCHMARKS.has(name));
if (unknown !== undefined) {
  console.error(`bench: unknown benchmark "${unknown}": use ${[...BENCHMARKS.keys()].join(', ')}`);
  process.exit(2);
}

console.log(`Node ${process.version} on ${availableParallelism()} cores of ${cpus()[0]?.model}`);
for (const [name, measure] of BENCHMARKS) {
  if (asked.length > 0 && !asked.includes(name)) continue;
  console.log(`\n${name}`);
  for (const line of await measure()) console.log(`  ${line}`);
}
