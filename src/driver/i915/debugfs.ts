import { constants, readFileSync, writeSync } from 'node:fs';
import { open, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type EngineInfo, parseEngineInfo } from '../../formats/engine-info.js';
import { InputError } from '../../text/refusal.js';
import { explainFileError, using } from './kernel-files.js';

/** The engine mask that i915_wedged takes for the render engine. */
const RENDER_ENGINE = '1';
const RESET_PARAMETER = 'i915_params/reset';
/** Two of its values. Any other allows the reset of one engine. */
export const RESET_SETTING = { none: '0', fullOnly: '1' } as const;
/** The kernel's files are never created. */
const IN_PLACE = constants.O_WRONLY | constants.O_TRUNC;

/** A card's debugfs files, by which it is reset, and which are the only evidence that it was. */
export class Debugfs {
  /** The folder can change when the module is reloaded, and is null when it is not known. */
  constructor(private readonly folder: () => string | null) {}

  /** Null where the kernel does not say. */
  engineInfo(): EngineInfo | null {
    return parseEngineInfo(this.read('i915_engine_info') ?? '');
  }

  /** How many times the card is open. The file has a heading, and then a line for each. */
  clients(): number {
    return (this.read('clients') ?? '').split('\n').length - 1;
  }

  /** Refuses, with the cause, where no reset may be asked for. */
  async checkResettable(): Promise<void> {
    const path = this.pathOf('i915_wedged');
    try {
      await (await open(path, constants.O_WRONLY)).close();
    } catch (error) {
      throw explainFileError(error, 'write', path);
    }
    if (this.resetSetting() === RESET_SETTING.none) {
      throw new InputError('i915.reset is 0, so asking for a reset would wedge the GPU');
    }
  }

  /** Whether each reset first copies the GPU's state, which can take seconds. */
  get capturesErrors(): boolean {
    return this.read('i915_params/error_capture') === 'Y';
  }

  /**
   * Settles when i915 is done, which can take seconds. The write succeeds whatever came of it, so this gives what the
   * file reads afterwards: true if the GPU is wedged.
   */
  async requestReset(): Promise<boolean> {
    const path = this.pathOf('i915_wedged');
    await writeFile(path, `${RENDER_ENGINE}\n`, { flag: IN_PLACE }).catch((error: unknown) => {
      throw explainFileError(error, 'write', path);
    });
    return (await readFile(path, 'utf8')).trim() === '1';
  }

  /** Null where the kernel does not show the parameter. */
  resetSetting(): string | null {
    return this.read(RESET_PARAMETER);
  }

  changeResetSetting(setting: string): void {
    using(this.pathOf(RESET_PARAMETER), IN_PLACE, (file) => writeSync(file, `${setting}\n`));
  }

  private read(name: string): string | null {
    try {
      return readFileSync(this.pathOf(name), 'utf8').trim();
    } catch {
      return null;
    }
  }

  private pathOf(name: string): string {
    const folder = this.folder();
    if (folder === null) throw new InputError("the card's debugfs folder is not known: name it with --debugfs");
    return join(folder, name);
  }
}
