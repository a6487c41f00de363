// The timed model's results, for people.
import type { Timing } from '../replay/timed-replay.js';
import { plural } from '../text/numbers.js';
import { table } from './output.js';

export const APPROXIMATE = 'The model is approximate: its latencies are assumptions, not measurements of silicon.';

export function describeTiming({ cycles, bytesPerCycle, clients }: Timing): string[] {
  const rows = clients.map(({ client, accesses, bytesPerCycle, latency: { p50, p90, p99, max } }) => [
    client,
    accesses,
    Number(bytesPerCycle.toPrecision(3)),
    ...[p50, p90, p99, max],
  ]);
  return [
    '',
    ...table(['client', 'accesses', 'bytes/cycle', 'p50 latency', 'p90', 'p99', 'max'], rows),
    '',
    `${plural(cycles, 'cycle')}, at ${Number(bytesPerCycle.toPrecision(3))} bytes a cycle.`,
    APPROXIMATE,
  ];
}
