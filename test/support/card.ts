// A temporary sysfs and debugfs tree, laid out as Linux does, and a daemon that serves the card in it.
import { mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from './command.js';
import { eventually, startDaemon } from './daemon.js';
import { standInForI915 } from './i915.js';
import { uevent } from './logs.js';

/** 128 bytes, with the given values at their indexes, bank x 8 + sub-bank. */
export function blobOf(values: Record<number, number> = {}) {
  const blob = Buffer.alloc(128);
  for (const [index, value] of Object.entries(values)) blob.writeUInt32LE(value, 4 * Number(index));
  return blob;
}

/** The manual's L3BxREGy: rows in bits 15:5 and 31:21, valid bits 0 and 16. */
export function remapOf(first: number | null, second: number | null = null) {
  return (first === null ? 0 : first * 2 ** 5 + 1) + (second === null ? 0 : second * 2 ** 21 + 2 ** 16);
}

export function makeCard({ root = temporaryFolder(), node = 0, pci = '0000:00:02.0', slices = 1, id = '0x0162' } = {}) {
  const device = join(root, 'devices/pci0000:00', pci);
  const folder = join(device, `drm/card${node}`);
  const [link, debugfs] = [join(root, `class/drm/card${node}`), join(root, `kernel/debug/dri/${node}`)];
  for (const path of [folder, debugfs, join(root, 'class/drm')]) mkdirSync(path, { recursive: true });
  symlinkSync(folder, link);
  symlinkSync(device, join(folder, 'device'));
  writeFileSync(join(device, 'device'), `${id}\n`);
  const files = ['l3_parity', 'l3_parity_slice_1'].slice(0, slices).map((name) => join(folder, name));
  for (const file of files) writeFileSync(file, blobOf());
  const wedged = join(debugfs, 'i915_wedged');
  const i915 = standInForI915(debugfs, files);
  const blob = (slice = 0) => readFileSync(files[slice]);
  return {
    ...{ root, folder, debugfs, files, wedged, blob, i915 },
    wasReset: () => i915.counts.render > 0,
    comesToHold: (values, slice = 0) => eventually(() => blob(slice).equals(blobOf(values)), JSON.stringify(values)),
    unplug() {
      for (const path of [link, folder, debugfs]) rmSync(path, { recursive: true });
    },
  };
}

/** Uevents come on standard input, unless `flags` say otherwise. */
export async function serveCard(card, { flags = ['--uevents', '-'], env = {}, ...options } = {}) {
  const daemon = await startDaemon({
    ...options,
    flags: ['--backend', 'i915', ...flags],
    env: { ...env, L3DPF_SYSFS_ROOT: card.root },
  });
  const statusWhen = (holds) =>
    eventually(async () => {
      const status = await daemon.get('status');
      return holds(status) && status;
    }, String(holds));
  const counted = (total) => statusWhen(({ errors }) => errors >= total);
  /** The metrics count this run's recoveries as they end, which is after their reset. */
  const recoveries = async () => {
    const metrics = await (await fetch(`${daemon.url}/metrics`)).text();
    return Number(/^l3dpf_recovery_duration_seconds_count\S* (\d+)$/m.exec(metrics)?.[1] ?? 0);
  };
  const recovered = (total) => eventually(async () => (await recoveries()) >= total, `${total} recoveries`);
  return {
    ...daemon,
    statusWhen,
    counted,
    recovered,
    /** Reports an error in each of these rows of bank 1 sub-bank 2, and waits until their recoveries are over. */
    async fail(...rows) {
      const [{ errors }, before] = [await daemon.get('status'), await recoveries()];
      daemon.child.stdin.write(rows.map((row) => uevent({ row })).join(''));
      await recovered(before + rows.length);
      return counted(errors + rows.length);
    },
  };
}
