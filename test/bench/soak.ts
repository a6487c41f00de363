// The soak command as a whole process: its speed, its gain from a second worker, and its growth with size.

import { grouped } from '../../dist/spec/wording.js';
import { measureCommand } from './usage.js';

const FLEET_FAULTS = 30_000;
const DEVICE_FAULTS = 4000;
const ROUNDS = 2;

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

/** One worker and two take turns and the best of each counts, so that a slow spell of the machine favours neither. */
function race(faults: number) {
  const rounds = Array.from({ length: ROUNDS }, () => [measure(faults, 1), measure(faults, 2)]);
  return [0, 1].map((side) => rounds.map((round) => round[side]).sort((a, b) => a.seconds - b.seconds)[0]);
}

function scaling([one, two]: ReturnType<typeof race>) {
  const cores = (one.cpuSeconds / one.seconds).toFixed(2);
  const gain = `two workers are ${(one.seconds / two.seconds).toFixed(2)} times as fast (target: 1.8)`;
  return `${grouped(one.faults)} faults: one worker takes ${one.seconds.toFixed(1)} s on ${cores} cores; ${gain}`;
}

export async function benchSoak(): Promise<string[]> {
  const races = [1, 10].map((times) => race(times * FLEET_FAULTS));
  const [[small], [large]] = races;
  const [short, long] = [1, 10].map((times) => measure(times * DEVICE_FAULTS, 1, '--devices', '1'));
  const rates = [large.seconds, large.cpuSeconds].map((seconds) => grouped(large.faults / seconds));
  return [
    `one worker, all checkers on: ${rates[0]} faults a second, ${rates[1]} for each second of CPU time (target: 1,000)`,
    ...races.map(scaling),
    growth('fleet', small, large),
    growth('one device', short, long),
  ];
}
