// Injects faults, and tells what came of them.
import { randomInt } from 'node:crypto';
import { causesIn } from '../history/health.js';
import { describeRecovery, type Recovery, type Step } from '../repair/recovery-report.js';
import { describeFault, type Fault, type FaultKind } from '../spec/faults.js';
import { PARITY_BIT, ROWS, type Slots, SUBBANKS } from '../spec/geometry.js';
import { streamOf } from './arrivals.js';
import type { Simulation } from './simulation.js';

export interface Injection {
  /** Whether provoking the row led to a parity error. */
  readonly detected: boolean;
  /** The event that stores it; null if there is none, or while it waits for storage. */
  readonly event: number | null;
  readonly steps: readonly (Step | { readonly step: 'plant' | 'quiet'; readonly text: string })[];
}

export interface RandomFaults {
  readonly count: number;
  readonly kinds: readonly FaultKind[];
  readonly latent?: boolean;
  /** It gives a series of places, of which `skip` are passed over, so that a long series can be asked for in parts. */
  readonly seed?: number;
  readonly skip?: number;
}

export interface RandomInjection {
  readonly injected: number;
  readonly detected: number;
}

/** Injections share the thread with the API and the workload, so a run of them is kept short. */
export const MAX_AT_ONCE = 1000;

export function inject(simulation: Simulation, fault: Fault, latent: boolean): Injection {
  const slots = simulation.ledger.slots({ slice: 0, ...fault });
  simulation.silicon.plant(fault);
  const recoveries = latent ? [] : simulation.machine.provoke(fault);
  const detected = recoveries.length > 0;
  const quiet = latent ? 'left latent, for work or a patrol to find' : `not detected: ${whyUnseen(fault, slots)}`;
  return {
    detected,
    event: recoveries[0]?.id ?? null,
    steps: [
      { step: 'plant', text: describeFault(fault) },
      ...(detected
        ? recoveries.flatMap((recovery) => describeRecovery(recovery, inBadSpare(simulation, recovery)))
        : [{ step: 'quiet', text: quiet } as const]),
    ],
  };
}

/** Spreads faults evenly over the cells in use, and provokes each one's row before the next. */
export function injectAtRandom(simulation: Simulation, faults: RandomFaults): RandomInjection {
  const { count, kinds, latent = false, seed = randomInt(2 ** 31), skip = 0 } = faults;
  const { silicon, machine, device } = simulation;
  const faultAt = (index: number): Fault => {
    const random = streamOf(seed, skip + index);
    return silicon.inCellInUse({
      bank: random.below(device.banks),
      subbank: random.below(SUBBANKS),
      row: random.below(ROWS),
      bit: random.below(PARITY_BIT + 1),
      kind: random.pick(kinds),
    });
  };
  if (latent) {
    silicon.plant(...Array.from({ length: count }, (_, index) => faultAt(index)));
    return { injected: count, detected: 0 };
  }
  if (!kinds.includes('transient')) silicon.checkRoom(count);
  let detected = 0;
  for (let index = 0; index < count; index++) {
    const fault = faultAt(index);
    silicon.plant(fault);
    if (machine.provoke(fault).length > 0) detected++;
  }
  return { injected: count, detected };
}

function inBadSpare({ ledger: { counts } }: Simulation, recovery: Recovery): boolean {
  const causes = causesIn(counts.of(recovery), counts.limits);
  return causes.some((cause) => cause.kind === 'bad-spare' && cause.spare === recovery.failedSpare);
}

function whyUnseen({ kind, row, spare }: Fault, slots: Slots): string {
  if (spare === undefined && slots.includes(row)) return `spare ${slots.indexOf(row)} serves row ${row}`;
  if (spare !== undefined && slots[spare] !== row) return `spare ${spare} does not serve row ${row}`;
  return kind === 'intermittent' ? 'the bit read right this time' : 'another fault in the row keeps its parity even';
}
