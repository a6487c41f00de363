import type { EngineReset } from '../../history/event.js';
import type { Ledger } from '../../repair/ledger.js';
import type { Recovery } from '../../repair/recovery-report.js';
import type { Mmio } from '../../spec/mmio.js';
import type { Job } from './job-queue.js';

/** What the host gives a driver. */
export interface DriverParts {
  readonly mmio: Mmio;
  readonly banks: number;
  readonly ledger: Ledger;
  /** How the remaps are programmed and the latch is cleared. */
  readonly programBy: 'mmio' | 'batch';
  /** Milliseconds since any fixed moment. */
  readonly stopwatch: () => number;
  /** Asks for one call of `onAlarm`, after so many nanoseconds. */
  readonly setAlarm: (ns: number) => void;
  readonly onRecovery: (recovery: Recovery) => void;
}

/** What the host asks of a driver. */
export interface GpuDriver {
  /** Takes over the GPU in any state, such as the middle of a dead driver's recovery. */
  start(): void;
  submit(job: Job): void;
  onInterrupt(): void;
  onAlarm(): void;
  /** Programs the remaps after the ledger has changed them for a reason other than an error. */
  refresh(): void;
  /** Lets running work end, and counts any error that a reset or a loss of power would wipe. */
  quiesce(): void;
  reset(kind: EngineReset): void;
  onPowerUp(): void;
  /** Ends a driver that is a program of its own, with no notice to it. Nothing is asked of it afterwards. */
  kill?(): void;
}
