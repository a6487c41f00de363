// Injects a fault, and tells what came of it.
import { describeRecovery, type Step } from '../repair/recovery-report.js';
import type { Fault } from '../spec/faults.js';
import { describeFault } from '../spec/faults.js';
import type { Slots } from '../spec/geometry.js';
import type { Simulation } from './simulation.js';

export interface Injection {
  /** Whether provoking the row led to a parity error. */
  readonly detected: boolean;
  /** The event that stores it; null if there is none, or while it waits for storage. */
  readonly event: number | null;
  readonly steps: readonly (Step | { readonly step: 'plant' | 'quiet'; readonly text: string })[];
}

export function inject(simulation: Simulation, fault: Fault, latent: boolean): Injection {
  const slots = simulation.ledger.slots({ slice: 0, ...fault });
  simulation.plant(fault);
  const recoveries = latent ? [] : simulation.machine.provoke(fault);
  const detected = recoveries.length > 0;
  const quiet = latent ? 'left latent, for work or a patrol to find' : `not detected: ${whyUnseen(fault, slots)}`;
  return {
    detected,
    event: recoveries[0]?.id ?? null,
    steps: [
      { step: 'plant', text: describeFault(fault) },
      ...(detected ? recoveries.flatMap(describeRecovery) : [{ step: 'quiet', text: quiet } as const]),
    ],
  };
}

function whyUnseen({ kind, row, spare }: Fault, slots: Slots): string {
  if (spare === undefined && slots.includes(row)) return `spare ${slots.indexOf(row)} serves row ${row}`;
  if (spare !== undefined && slots[spare] !== row) return `spare ${spare} does not serve row ${row}`;
  return kind === 'intermittent' ? 'the bit read right this time' : 'another fault in the row keeps its parity even';
}
