import { setTimeout as sleep } from 'node:timers/promises';
import type { EngineInfo } from '../../formats/engine-info.js';
import type { EngineReset } from '../../history/event.js';
import type { Debugfs } from './debugfs.js';
import type { EngineWatch } from './engine-watch.js';
import type { FullReset } from './full-reset.js';
import { uptime } from './host.js';
import type { ResetLimit } from './reset-limit.js';

/** An engine parks within about two seconds of its last request. */
const PARKING_S = 3;
const PARKING_POLL_MS = 100;

/** Makes one reset where that is safe, and takes nothing but the kernel's own counts as proof of it. */
export class Resetter {
  constructor(
    private readonly debugfs: Debugfs,
    private readonly fullReset: FullReset,
    private readonly watch: EngineWatch,
    private readonly limit: ResetLimit,
  ) {}

  /** Gives the reset that was made. Throws, with the cause, if none is known to have been. */
  async reset(): Promise<EngineReset> {
    const before = this.limit.allows(uptime()) ? this.watch.look() : await this.letPark();
    let made: EngineReset | null = null;
    if (before?.renderAwake !== false) {
      if (!this.limit.allows(uptime())) {
        throw new Error('another so soon after the last two could make i915 ban the program whose work it kills');
      }
      made = await this.request(before, () => this.debugfs.requestReset().finally(() => this.limit.spend(uptime())));
    }
    // The engine was parked, or it parked while i915 captured its state.
    made ??= await this.resetParked();
    if (!made) throw new Error('i915 took the request and reset nothing');
    return made;
  }

  /** The reset of a parked GPU kills no job, and so needs no allowance. Gives the last look at the engine. */
  private async letPark(): Promise<EngineInfo | null> {
    for (const deadline = uptime() + PARKING_S; ; await sleep(PARKING_POLL_MS)) {
      const info = this.watch.look();
      if (!info?.renderAwake || !info.allIdle || uptime() > deadline) return info;
    }
  }

  private resetParked(): Promise<EngineReset | null> {
    const before = this.watch.look();
    if (!before?.allIdle) {
      throw new Error('i915 resets a parked render engine only with the whole GPU, and the GPU has other work');
    }
    return this.request(before, () => this.fullReset.request());
  }

  private async request(before: EngineInfo | null, write: () => Promise<boolean>): Promise<EngineReset | null> {
    const { watch } = this;
    watch.resetting = true;
    const wedged = await write().finally(() => {
      watch.resetting = false;
    });
    const after = watch.look();
    if (!before || !after) {
      watch.noteReset();
      throw new Error('one was asked for, but this kernel has no i915_engine_info to confirm it');
    }
    if (wedged) throw new Error('it failed, and i915 has wedged the GPU');
    if (after.fullResets > before.fullResets) return 'full';
    return after.renderResets > before.renderResets ? 'render' : null;
  }
}
