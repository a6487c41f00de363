// What the daemon needs from a GPU, simulated or real.
import type { Logger } from 'pino';
import type { Device } from '../history/devices.js';
import type { Disk } from '../history/store/disk.js';
import type { SpareLine } from '../history/timeline/lines.js';
import type { Ledger } from '../repair/ledger.js';
import type { Recovery } from '../repair/recovery-report.js';
import type { Register } from '../spec/field.js';
import type { ResetKind } from '../spec/gt-registers.js';

export interface BackendHost {
  readonly disk: Disk;
  readonly stateDir: string;
  readonly log: Logger;
  /** Hands a recovery to the log, the metrics and the hooks, which see it once the caller is done. */
  readonly onRecovery: (recovery: Recovery) => void;
  /** The same for each move of a spare. */
  readonly onMove: (move: SpareLine) => void;
}

export interface ResetOutcome {
  /** The reset that was made, which may be wider than the one asked for. */
  readonly kind: ResetKind;
  /** On a real card, the remaps are not back until each context loads them with its next request. */
  readonly remaps?: 'armed';
}

export interface Backend {
  readonly device: Device;
  readonly ledger: Ledger;
  /** Its own reasons for the health to be `failing`. */
  troubles(): string[];
  /** Called once a second, to try again whatever has failed. */
  retry(): void;
  /** Programs the remaps, after another program's write has changed the ledger. */
  refresh(): void;
  /** Settles when the remaps are back, and fails if no reset was made. */
  reset(kind: ResetKind): ResetOutcome | Promise<ResetOutcome>;
  /** A register's value, with no side effects; null for one that this back end cannot see. */
  peek(register: Register): number | null;
  stop(): void | Promise<void>;
}

/** Takes over the GPU and programs the stored remaps. */
export type OpenBackend = (host: BackendHost) => Backend;
