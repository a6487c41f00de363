// The time for whatever deletes by age. It follows the wall clock at a limited pace, so that a clock that is wrong for
// some seconds can do only some seconds' harm, and one that was set right is followed in the end.
import { z } from 'zod';
import { historyPath, statIfPresent } from '../../history/store/files.js';
import { StateFile } from './state-file.js';

/** The most milliseconds that it gains on the wall clock in each millisecond that the daemon runs. */
const CATCH_UP_RATE = 10;
const READ_EVERY_MS = 1000;
const SAVE_EVERY_MS = 3_600_000;

export interface Reading {
  /** Milliseconds since 1970. The true time is taken to lie between the two. */
  readonly earliest: number;
  readonly latest: number;
  /** How far the wall clock is ahead; below zero when it is behind. */
  readonly lead: number;
}

export class TrustedClock {
  private readonly file: StateFile<number>;
  private time: number;
  private readAt = performance.now();
  private savedAt = this.readAt;

  /** A stop of the daemon looks like a jump, for nothing shows how long it was. */
  constructor(stateDir: string) {
    this.file = new StateFile(stateDir, 'clock.json', 'time', z.number());
    this.time = this.stored() ?? statIfPresent(historyPath(stateDir))?.mtimeMs ?? Date.now();
    this.save();
    setInterval(() => {
      this.advance();
      if (this.readAt - this.savedAt > SAVE_EVERY_MS) this.save();
    }, READ_EVERY_MS).unref();
  }

  read(): Reading {
    const wall = this.advance();
    this.save();
    return { earliest: Math.min(wall, this.time), latest: Math.max(wall, this.time), lead: wall - this.time };
  }

  /** Gives the wall clock's time. */
  private advance(): number {
    const [wall, now] = [Date.now(), performance.now()];
    const elapsed = now - this.readAt;
    const most = CATCH_UP_RATE * Math.min(elapsed, 2 * READ_EVERY_MS);
    this.time += elapsed;
    this.time += Math.min(Math.max(wall - this.time, -most), most);
    this.readAt = now;
    return wall;
  }

  private save(): void {
    this.file.save(Math.floor(this.time));
    this.savedAt = this.readAt;
  }

  private stored(): number | undefined {
    try {
      return this.file.load();
    } catch {
      // The history's own date will do.
      return undefined;
    }
  }
}
