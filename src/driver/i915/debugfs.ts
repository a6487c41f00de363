import { constants, readFileSync } from 'node:fs';
import { open, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type EngineInfo, parseEngineInfo } from '../../formats/engine-info.js';
import { InputError } from '../../text/refusal.js';
import { explainFileError } from './file-errors.js';

/** The engine mask that i915_wedged takes for the render engine. */
const RENDER_ENGINE = '1';
const RESET_PARAMETER = 'i915_params/reset';
/** Two of its values. Any other allows the reset of one engine. */
const [NO_RESETS, FULL_RESETS_ONLY] = ['0', '1'];
/** The kernel's files are never created. */
const IN_PLACE = { flag: constants.O_WRONLY | constants.O_TRUNC };

/** A card's debugfs files, by which it is reset, and which are the only evidence that it was. */
export class Debugfs {
  /** The folder can change when the module is reloaded, and is null when it is not known. */
  constructor(private readonly folder: () => string | null) {}

  /** Null where the kernel does not say. */
  engineInfo(): EngineInfo | null {
    return parseEngineInfo(this.read('i915_engine_info') ?? '');
  }

  /** Refuses, with the cause, where no reset may be asked for. */
  async checkResettable(): Promise<void> {
    const path = this.pathOf('i915_wedged');
    try {
      await (await open(path, constants.O_WRONLY)).close();
    } catch (error) {
      throw explainFileError(error, 'write', path);
    }
    if (this.read(RESET_PARAMETER) === NO_RESETS) {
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
    await this.write('i915_wedged', RENDER_ENGINE);
    return (await readFile(this.pathOf('i915_wedged'), 'utf8')).trim() === '1';
  }

  /** The only reset that i915 makes of a parked engine. The parameter is put back afterwards. */
  async requestFullReset(): Promise<boolean> {
    const setting = this.read(RESET_PARAMETER);
    if (setting === null)
      throw new Error('the engine is parked, and this kernel has no i915_params/reset by which to reset it');
    await this.write(RESET_PARAMETER, FULL_RESETS_ONLY);
    try {
      return await this.requestReset();
    } finally {
      await this.write(RESET_PARAMETER, setting);
    }
  }

  private async write(name: string, value: string): Promise<void> {
    const path = this.pathOf(name);
    await writeFile(
      path,
      `${value}
`,
      IN_PLACE,
    ).catch((error: unknown) => {
      throw explainFileError(error, 'write', path);
    });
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
