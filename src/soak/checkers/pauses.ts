// Proves that our driver backs off from work that resets keep killing, for as long as it promises and no longer.
// Does not prove the length of a pause soon after a reset has failed: only its bounds are known then.
import type { ReportViolation } from './rules.js';

const FREE_KILLS = 3;
const MAX_PAUSE_MS = 1000;
/** The pause is at its longest from here on. */
const MAX_LEVEL = 14;
/** What the driver's own accesses may add or, on an old device's coarse clock, seem to take away. */
const SLACK_MS = 0.4;

export class PauseChecker {
  /** The jobs that have been handed to the GPU, and are neither accepted nor killed. */
  running = 0;
  /** Up by one for each reset that kills work, and down by one for each accepted job. */
  private lowest = 0;
  private highest = 0;
  private pause: { readonly fromMs: number; readonly leastMs: number; mostMs: number } | null = null;

  constructor(private readonly report: ReportViolation) {}

  /** A job that comes to an idle driver must not wait. */
  jobsCome(nowMs: number): void {
    this.pause = { fromMs: nowMs, leastMs: 0, mostMs: 0 };
  }

  /** `hostLateMs` is how long the host takes to call the driver. */
  jobSubmitted(nowMs: number, hostLateMs: number): void {
    const { pause } = this;
    this.running++;
    this.pause = null;
    if (!pause) return;
    const ms = nowMs - pause.fromMs;
    if (ms >= pause.leastMs - SLACK_MS && ms <= pause.mostMs + SLACK_MS + 2 * hostLateMs) return;
    this.report('wrong-pause', `a job went to the GPU after a pause of ${ms.toFixed(1)} ms, not ${pause.leastMs} ms`);
  }

  jobAccepted(): void {
    this.running--;
    this.lowest = Math.max(this.lowest - 1, 0);
    this.highest = Math.max(this.highest - 1, 0);
  }

  resetSeen(nowMs: number): void {
    if (this.running === 0) return;
    this.running = 0;
    this.lowest = Math.min(this.lowest + 1, MAX_LEVEL);
    this.highest = Math.min(this.highest + 1, MAX_LEVEL);
    this.pause = { fromMs: nowMs, leastMs: pauseMs(this.lowest), mostMs: pauseMs(this.highest) };
  }

  stalled(ms: number): void {
    if (this.pause) this.pause.mostMs += ms;
  }

  /** A reset takes its own time. */
  excuseDelay(): void {
    if (this.pause) this.pause.mostMs = Number.POSITIVE_INFINITY;
  }

  /** The driver backs off from a GPU that it cannot reset too. */
  resetFailed(): void {
    this.running = 0;
    this.highest = MAX_LEVEL;
  }

  /** A power cycle kills the work, through no fault of its own. */
  poweringOff(): void {
    this.running = 0;
    this.excuseDelay();
  }

  driverDied(): void {
    [this.running, this.lowest, this.highest, this.pause] = [0, 0, 0, null];
  }
}

function pauseMs(level: number): number {
  return level <= FREE_KILLS ? 0 : Math.min(2 ** (level - FREE_KILLS - 1), MAX_PAUSE_MS);
}
