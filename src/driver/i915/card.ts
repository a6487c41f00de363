import { closeSync, constants, existsSync, openSync, readSync, writeSync } from 'node:fs';
import { basename, join } from 'node:path';
import { BLOB_BYTES } from '../../formats/remap-blob.js';
import { reasonFor } from '../../formats/text.js';
import type { DeviceDescription } from '../../history/devices.js';
import { codeOf, InputError, messageOf } from '../../text/refusal.js';
import { type CardLocation, type CardPaths, findCard, pciAddressIn, REMAP_FILES } from './discovery.js';

/** The engine mask that i915_wedged takes for the render engine. */
const RENDER_ENGINE = '1\n';

/** One card's files in sysfs and debugfs. They are opened for each use, and never created or replaced. */
export class Card {
  readonly description: DeviceDescription;
  private where: CardLocation;

  /** Refuses a card that is missing, or that we may not use. */
  constructor(
    private readonly paths: CardPaths,
    readonly dryRun: boolean,
  ) {
    this.where = findCard(paths);
    const { pciAddress, node, slices, banks } = this.where;
    this.description = { name: pciAddress ?? node, backend: 'i915', slices, banks };
    try {
      for (let slice = 0; slice < slices; slice++) {
        using(this.remapFile(slice), dryRun ? constants.O_RDONLY : constants.O_RDWR, () => {});
      }
    } catch (error) {
      throw new InputError(messageOf(error));
    }
  }

  /** Whether a uevent's DEVPATH is this card. */
  owns(path: string): boolean {
    this.relocate();
    const { node, pciAddress } = this.where;
    return basename(path) === node && (pciAddress === null || (pciAddressIn(path) ?? pciAddress) === pciAddress);
  }

  readRemaps(slice: number): Buffer {
    this.relocate();
    const blob = Buffer.alloc(BLOB_BYTES);
    using(this.remapFile(slice), constants.O_RDONLY, (file) => readSync(file, blob, 0, BLOB_BYTES, 0));
    return blob;
  }

  writeRemaps(slice: number, blob: Buffer): void {
    using(this.remapFile(slice), constants.O_WRONLY, (file) => writeSync(file, blob, 0, BLOB_BYTES, 0));
  }

  /** Why the engine cannot be reset, or null if it can. */
  resetObstacle(): string | null {
    if (this.dryRun) return 'this is a dry run';
    try {
      using(this.resetFile(), constants.O_WRONLY, () => {});
      return null;
    } catch (error) {
      return messageOf(error);
    }
  }

  /** i915 returns when the reset is over. */
  reset(): void {
    using(this.resetFile(), constants.O_WRONLY | constants.O_TRUNC, (file) => writeSync(file, RENDER_ENGINE));
  }

  private remapFile(slice: number): string {
    return join(this.where.folder, REMAP_FILES[slice]);
  }

  private resetFile(): string {
    if (this.where.debugfs === null) throw new Error("the card's debugfs folder is not known: name it with --debugfs");
    return join(this.where.debugfs, 'i915_wedged');
  }

  /** After a reload of the module, the card may have another number. */
  private relocate(): void {
    if (existsSync(this.remapFile(0))) return;
    try {
      this.where = findCard(this.paths, this.where.pciAddress);
    } catch {
      // It is still away, which the next read reports.
    }
  }
}

function using(path: string, flags: number, use: (file: number) => void): void {
  try {
    const file = openSync(path, flags);
    try {
      use(file);
    } finally {
      closeSync(file);
    }
  } catch (error) {
    const remedy = /^(EACCES|EPERM)$/.test(codeOf(error)) ? '; only root may, so run the daemon as root' : '';
    throw new Error(`cannot ${flags === constants.O_RDONLY ? 'read' : 'write'} ${path}: ${reasonFor(error)}${remedy}`);
  }
}
