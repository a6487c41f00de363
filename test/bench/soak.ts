// The soak command as a whole process: its speed, its gain from a second worker, and its growth with size.

import { grouped } from '../../dist/spec/wording.js';
import { measureCommand } from './usage.js';

const FLEET_FAULTS = 40_000;
const DEVICE_FAULTS = 4000;

function measure(faults: number, jobs: number, ...more: string[]) {
  const usage = measureCommand(['soak', '--json', '--faults', `${faults}`, '--jobs', `${jobs}`, ...more], 'pipe');
  return { ...usage, faults, errors: JSON.parse(usage.stdout).tally.errors };
}

function growth(name: string, small: ReturnType<typeof measure>, large: ReturnType<typeof measure>) {
  const errors = `${(large.errors / small.errors).toFixed(1)} times the errors`;
  const time = `${(large.seconds / small.seconds).toFixed(1)} times the time`;
  const memory = `${(large.megabytes / small.megabytes).toFixed(2)} times the peak memory`;
  const sizes = `${grouped(small.megabytes)} to ${grouped(large.megabytes)} MB`;
  return `${name}, ${grouped(small.faults)} to ${grouped(large.faults)} faults: ${errors}, ${time}, ${memory} (${sizes})`;
}

function scaling(one: ReturnType<typeof measure>) {
  const two = measure(one.faults, 2);
  const cores = (one.cpuSeconds / one.seconds).toFixed(2);
  const gain = `two workers are ${(one.seconds / two.seconds).toFixed(2)} times as fast (target: 1.8)`;
  return `${grouped(one.faults)} faults: one worker takes ${one.seconds.toFixed(1)} s on ${cores} cores; ${gain}`;
}

export async function benchSoak(): Promise<string[]> {
  const [small, large] = [1, 10].map((times) => measure(times * FLEET_FAULTS, 1));
  const [short, long] = [1, 10].map((times) => measure(times * DEVICE_FAULTS, 1, '--devices', '1'));
  const rates = [large.seconds, large.cpuSeconds].map((seconds) => grouped(large.faults / seconds));
  return [
    `one worker, all checkers on: ${rates[0]} faults a second, ${rates[1]} for each second of CPU time (target: 1,000)`,
    ...[small, large].map(scaling),
    growth('fleet', small, large),
    growth('one device', short, long),
  ];
}
