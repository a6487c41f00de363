import { constants, existsSync, readSync, writeSync } from 'node:fs';
import { basename, join } from 'node:path';
import { BLOB_BYTES } from '../../formats/remap-blob.js';
import type { DeviceDescription } from '../../history/devices.js';
import { Debugfs } from './debugfs.js';
import { type CardLocation, type CardPaths, findCard, pciAddressIn, REMAP_FILES } from './discovery.js';
import { using } from './kernel-files.js';

/** One card's files in sysfs. They are opened for each use, and never created or replaced. */
export class Card {
  readonly description: DeviceDescription;
  readonly debugfs = new Debugfs(() => this.where.debugfs);
  private where: CardLocation;

  /** Refuses a card that is missing, or that we may not use. */
  constructor(
    private readonly paths: CardPaths,
    readonly dryRun: boolean,
  ) {
    this.where = findCard(paths);
    const { pciAddress, node, slices, banks } = this.where;
    this.description = { name: pciAddress ?? node, backend: 'i915', slices, banks };
    for (let slice = 0; slice < slices; slice++) {
      using(this.remapFile(slice), dryRun ? constants.O_RDONLY : constants.O_RDWR, () => {});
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

  private remapFile(slice: number): string {
    return join(this.where.folder, REMAP_FILES[slice]);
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
