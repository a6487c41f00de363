import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { type Debugfs, RESET_SETTING } from './debugfs.js';

/**
 * The only reset that i915 makes of a parked engine, for which its `reset` parameter is changed for a moment. The old
 * setting is kept in a file meanwhile, so that the next daemon can put it back if this one is killed.
 */
export class FullReset {
  constructor(
    private readonly debugfs: Debugfs,
    private readonly keptIn: string,
  ) {}

  /** Gives true if the GPU is wedged afterwards. */
  async request(): Promise<boolean> {
    const { debugfs } = this;
    const setting = debugfs.resetSetting();
    if (setting === null)
      throw new Error('the engine is parked, and this kernel has no i915_params/reset by which to reset it');
    this.keep(setting);
    try {
      debugfs.changeResetSetting(RESET_SETTING.fullOnly);
      return await debugfs.requestReset();
    } finally {
      this.putBack(setting);
    }
  }

  /** Gives the setting that a killed daemon had left changed, if any, once it is back. */
  cleanUp(): string | null {
    const setting = this.kept();
    return setting !== null && this.putBack(setting) ? setting : null;
  }

  /** Any other setting than ours is from a reboot, a reload of the module, or somebody's choice. */
  private putBack(setting: string): boolean {
    const ours = setting !== RESET_SETTING.fullOnly && this.debugfs.resetSetting() === RESET_SETTING.fullOnly;
    if (ours) this.debugfs.changeResetSetting(setting);
    this.keep(null);
    return ours;
  }

  /** It needs no sync, for the parameter does not outlive the kernel. */
  private keep(setting: string | null): void {
    try {
      if (setting === null) rmSync(this.keptIn, { force: true });
      else writeFileSync(this.keptIn, `${setting}\n`);
    } catch {
      // A full or read-only disk must not stop the reset.
    }
  }

  private kept(): string | null {
    try {
      return /^([1-9]\d*)\n$/.exec(readFileSync(this.keptIn, 'utf8'))?.[1] ?? null;
    } catch {
      return null;
    }
  }
}
