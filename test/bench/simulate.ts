// The simulate command as a whole process: its time against a soak of as many faults, and its memory as the fleet grows.
import { grouped } from '../../dist/text/numbers.js';
import { measureCommand } from './usage.js';

const ROUNDS = 2;

function simulate(devices: number, ...words: string[]) {
  const usage = measureCommand(['simulate', '--json', '--devices', `${devices}`, ...words], 'pipe');
  return { ...usage, devices, faults: JSON.parse(usage.stdout).faults };
}

function againstSoak(profile: string) {
  const common = ['--profile', profile, '--duration', '5y', '--jobs', '1'];
  const rounds = Array.from({ length: ROUNDS }, () => {
    const fleet = simulate(60, ...common);
    return {
      fleet,
      soak: measureCommand(['soak', '--devices', '60', '--faults', `${fleet.faults}`, ...common], 'pipe'),
    };
  });
  const [fleet, soak] = (['fleet', 'soak'] as const).map((side) =>
    Math.min(...rounds.map((round) => round[side].seconds)),
  );
  return `${profile}, ${grouped(rounds[0].fleet.faults)} faults on 60 devices: ${(fleet / soak).toFixed(2)} times the soak's time (${fleet.toFixed(1)} s)`;
}

export async function benchSimulate(): Promise<string[]> {
  const [small, large] = [1000, 10_000].map((devices) => simulate(devices, '--duration', '90d'));
  const sizes = `${grouped(small.megabytes)} to ${grouped(large.megabytes)} MB at the peak`;
  return [
    ...['default', 'wear-out', 'field'].map(againstSoak),
    `1,000 to 10,000 devices of 90 days: ${(large.seconds / small.seconds).toFixed(1)} times the time, ${sizes}`,
  ];
}
