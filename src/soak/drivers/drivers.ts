// The drivers that a soak can run.
import { Driver, type Substitutes } from '../../driver/mmio/driver.js';
import type { DriverParts, GpuDriver } from '../../driver/mmio/parts.js';
import type { Gpu } from '../../gpu/gpu.js';
import type { RowAddress } from '../../spec/geometry.js';
import type { Findings } from '../findings.js';
import { ForgetsRenderMask, LeavesClockUngated, SkipsUngating, WritesClearOnly } from './broken/registers.js';
import { ForgetsRemap, KeepsFirstTwo, SpendsBothSpares } from './broken/remaps.js';
import { NeverPolls, RecountsRestored, ResetsBeforeReading } from './broken/sequence.js';
import { NO_PARITY } from './no-parity.js';

/** What an outside driver's wrapper needs of the observer. */
export interface DriverWatcher {
  /** How long drivers have been stalled on this device. */
  readonly stalledNs: number;
  stored(address: RowAddress, spare: number | null): void;
}

export interface DriverEntry {
  readonly summary: string;
  readonly broken: boolean;
  /** It ignores parity on purpose, so the harm is counted and is no violation. */
  readonly baseline?: boolean;
  /** Its ledger moves a row off a spare that keeps failing. */
  readonly retires?: boolean;
  /** It keeps a history of its own, and the ledger holds only the errors that it says it has stored. */
  readonly outside?: boolean;
  /** Called at the start and after each death. `gpu` is for an outside driver's view of memory, clock and line. */
  build(parts: DriverParts, gpu: Gpu, watcher: DriverWatcher): GpuDriver;
  /** Called when the device's run is over, before the last driver is killed. It may add to the findings. */
  finish?(findings: Findings): Findings;
}

/** The block that has the mistake in it. */
type Mistake = Substitutes & { readonly Kind?: typeof Driver };

function broken({ Kind = Driver, ...substitutes }: Mistake, summary: string): DriverEntry {
  return { summary, broken: true, build: (parts) => new Kind(parts, substitutes) };
}

const ENTRIES = {
  reference: { summary: 'the driver that the daemon runs', broken: false, build: (parts) => new Driver(parts) },
  retiring: {
    summary: 'the reference driver, moving a row off a spare that keeps failing',
    broken: false,
    retires: true,
    build: (parts) => new Driver(parts),
  },
  none: {
    summary: 'runs jobs and ignores parity, as a baseline',
    broken: false,
    baseline: true,
    build: (parts) => new Driver(parts, NO_PARITY),
  },
  'forgets-remap': broken({ Recovery: ForgetsRemap }, 'writes a remap once, and not again after a reset'),
  'resets-before-reading': broken({ Recovery: ResetsBeforeReading }, 'resets the engine before it reads the latch'),
  'writes-0x2000': broken({ Engine: WritesClearOnly }, 'clears the latch with 0x2000, which switches reporting off'),
  'skips-ungating': broken({ Engine: SkipsUngating }, 'touches the latch while the DOP clock is gated'),
  'leaves-clock-ungated': broken({ Engine: LeavesClockUngated }, 'never gates the DOP clock again'),
  'forgets-render-mask': broken({ Engine: ForgetsRenderMask }, 'does not restore 0x20A8 after a reset'),
  'never-polls': broken({ Kind: NeverPolls }, 'accepts finished work without polling the latch'),
  'keeps-first-two': broken({ Recovery: KeepsFirstTwo }, 'keeps the first two rows that fail, not the top two'),
  'spends-both-spares': broken(
    { Recovery: SpendsBothSpares },
    'gives the second spare to a row whose first spare fails',
  ),
  'recounts-restored': broken({ Kind: RecountsRestored }, 'counts an error again when an old context brings it back'),
} satisfies Record<string, DriverEntry>;

export type DriverName = keyof typeof ENTRIES;

export const DRIVERS: Readonly<Record<DriverName, DriverEntry>> = ENTRIES;
export const DRIVER_NAMES = Object.keys(DRIVERS) as DriverName[];
