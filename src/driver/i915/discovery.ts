// Finds an i915 card in sysfs, and reads what it is.
import { existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { BANKS } from '../../spec/geometry.js';
import { InputError } from '../../text/refusal.js';

export interface CardPaths {
  /** Where sysfs is mounted. */
  readonly root: string;
  /** The card's folders, when they are not to be looked for. */
  readonly sysfs?: string;
  readonly debugfs?: string;
}

export interface CardLocation {
  readonly folder: string;
  /** Such as card0. */
  readonly node: string;
  readonly pciAddress: string | null;
  readonly slices: number;
  readonly banks: number;
  /** Null when the card's debugfs folder is not known. */
  readonly debugfs: string | null;
}

/** By slice. */
export const REMAP_FILES = ['l3_parity', 'l3_parity_slice_1'];

const NODE = /^card\d+$/;
const PCI_ADDRESS = /^[\da-f]{4,}:[\da-f]{2}:[\da-f]{2}\.[0-7]$/;
/** The PCI device ids of Ivy Bridge GT1, and of Haswell GT1. */
const GT1_ID = /^0x0(15|[4acd]0)[26abe]$/i;

/** The one card that has l3_parity; with `pciAddress`, the one at that address. */
export function findCard(paths: CardPaths, pciAddress: string | null = null): CardLocation {
  if (paths.sysfs !== undefined) return namedCard(resolve(paths.sysfs), paths);
  const drm = join(paths.root, 'class', 'drm');
  const nodes = existsSync(drm) ? readdirSync(drm).filter((name) => NODE.test(name)) : [];
  const cards = nodes
    .filter((node) => existsSync(join(drm, node, REMAP_FILES[0])))
    .map((node) => inspect(join(drm, node), paths))
    .filter((card) => pciAddress === null || card.pciAddress === pciAddress);
  if (cards.length === 1) return cards[0];
  if (cards.length > 1) {
    throw new InputError(`several cards have l3_parity: name one with --sysfs, such as ${cards[0].folder}`);
  }
  throw new InputError(
    `no card in ${drm} has l3_parity, which i915 offers on Ivy Bridge and Haswell GPUs only: ` +
      "check that i915 is loaded, or name the card's folder with --sysfs",
  );
}

/** That of the innermost PCI device on a path. */
export function pciAddressIn(path: string): string | null {
  return path.split('/').findLast((part) => PCI_ADDRESS.test(part)) ?? null;
}

export function sysfsRoot(): string {
  return process.env.L3DPF_SYSFS_ROOT || '/sys';
}

export function isInSysfs(path: string, root: string): boolean {
  return existsSync(root) && realpathSync(path).startsWith(`${realpathSync(root)}/`);
}

function namedCard(folder: string, paths: CardPaths): CardLocation {
  if (existsSync(join(folder, REMAP_FILES[0]))) return inspect(folder, paths);
  throw new InputError(
    `there is no l3_parity in ${folder}: --sysfs takes the folder of an Ivy Bridge or Haswell card, such as /sys/class/drm/card0`,
  );
}

function inspect(folder: string, paths: CardPaths): CardLocation {
  const real = realpathSync(folder);
  const node = NODE.test(basename(real)) ? basename(real) : 'card0';
  const device = join(folder, 'device');
  const id = existsSync(join(device, 'device')) ? readFileSync(join(device, 'device'), 'utf8').trim() : '';
  // A folder outside sysfs is no card of this machine, so this machine's debugfs must not be used for it.
  const mounted = isInSysfs(folder, paths.root);
  return {
    folder,
    node,
    pciAddress: (existsSync(device) ? pciAddressIn(realpathSync(device)) : null) ?? pciAddressIn(real),
    slices: REMAP_FILES.filter((name) => existsSync(join(folder, name))).length,
    banks: GT1_ID.test(id) ? BANKS.gt1 : BANKS.gt2,
    debugfs: paths.debugfs ?? (mounted ? join(paths.root, 'kernel', 'debug', 'dri', node.slice('card'.length)) : null),
  };
}
