// The accesses around which a driver's races live. Deaths, stalls and late interrupts are aimed at them.
import { GDRST, GTIIR } from '../spec/gt-registers.js';
import { L3CDERRST1 } from '../spec/l3-registers.js';

// biome-ignore format: in the order of a recovery
export const ACCESS_LANDMARKS = [
  'start', 'interrupt-read', 'error-read', 'empty-read', 'reset-request', 'reset-done', 'latch-clear', 'batch',
] as const;
/** The start of a kernel is no access, so the driver may be idle then. */
export const LANDMARKS = [...ACCESS_LANDMARKS, 'kernel'] as const;
export type Landmark = (typeof LANDMARKS)[number];

/** So many accesses after the driver first passes a landmark. `start` is passed at once. */
export interface Moment {
  readonly after: Landmark;
  readonly accesses: number;
}

const [LATCH, RESET, IDENTITY] = [L3CDERRST1.offset, GDRST.offset, GTIIR.offset];
const ERROR_VALID = L3CDERRST1.fields.PRTYERRVLD.mask;

export function landmarkOfRead(offset: number, value: number, resetRequested: boolean): Landmark | null {
  if (offset === LATCH) return value & ERROR_VALID ? 'error-read' : 'empty-read';
  if (offset === RESET) return resetRequested && value === 0 ? 'reset-done' : null;
  return offset === IDENTITY ? 'interrupt-read' : null;
}

export function landmarkOfWrite(offset: number, value: number): Landmark | null {
  if (offset === RESET) return value & GDRST.masks.w1s ? 'reset-request' : null;
  return offset === LATCH ? 'latch-clear' : null;
}

/** Fires once, just before the access at which a moment has come. */
export class Trigger {
  private awaited: Moment | null = null;
  private accessesLeft = -1;

  constructor(private readonly fire: () => void) {}

  /** The moment has come, and only the access is missing. */
  get due(): boolean {
    return this.accessesLeft === 0;
  }

  aim(moment: Moment | null): void {
    this.awaited = moment;
    this.accessesLeft = -1;
    this.passed('start');
  }

  passed(landmark: Landmark): void {
    if (this.awaited?.after !== landmark) return;
    this.accessesLeft = this.awaited.accesses;
    this.awaited = null;
  }

  beforeAccess(): void {
    if (this.accessesLeft >= 0 && this.accessesLeft-- === 0) this.fire();
  }
}
