// What an import tells its user.
import type { Command } from 'commander';
import type { Reporter } from '../formats/logs/timestamps.js';
import type { Imported } from '../repair/import/import.js';
import type { LineList, StagingTable } from '../repair/import/staging.js';
import { grouped, plural } from '../text/numbers.js';
import { present, remark, table } from './output.js';

const SHOWN = 10;

const REPORTERS: Record<Reporter, string> = {
  kernel: 'kernel message',
  listener: 'intel_l3_parity',
  uevent: 'uevent',
  export: 'l3dpf history',
};

export function reportImport(command: Command, result: Imported, staging: StagingTable, dryRun: boolean): void {
  const { device, imported, undated, rows } = result;
  const { reports, skipped, damagedLines, hosts } = staging;
  const duplicates = reports - imported;
  const warnings = warningsOf(result, staging);
  for (const warning of warnings) remark(warning);
  const found = foundIn(staging);
  const value = { imported, duplicates, skipped, undated, device: device.name, damaged: damagedLines.count };
  const { alike, incomparable, shifted, coarse, spacing, unstamped, pruned } = result.doubts;
  const uncertain = alike + incomparable + shifted + coarse + spacing + unstamped + pruned;
  const details = dryRun && { dryRun, found, hosts: hosts.names, rows };
  present(command, { ...value, uncertain, otherHosts: hosts.leftOut, warnings, ...details }, () => [
    ...(dryRun ? preview(result, staging, found) : []),
    `${dryRun ? 'Would import' : 'Imported'} ${plural(imported, 'error')} into device ${device.name}; ` +
      `${dryRun ? 'would skip' : 'skipped'} ${plural(duplicates, 'duplicate')} and ${plural(skipped, 'other line')}.`,
    ...(undated > 0 ? [`The input gives no full date for ${grouped(undated)} of them, so those have no time.`] : []),
    ...(dryRun ? ['Nothing was stored.'] : whereToLook(result)),
  ]);
}

interface Found {
  readonly reporter: Reporter;
  readonly form: string;
  readonly reports: number;
}

function foundIn({ streams }: StagingTable): Found[] {
  const found = new Map<string, Found>();
  for (const { source, reports } of streams) {
    const { reporter, form } = source;
    const key = `${reporter} ${form}`;
    found.set(key, { reporter, form, reports: reports + (found.get(key)?.reports ?? 0) });
  }
  return [...found.values()];
}

function preview({ imported, rows }: Imported, staging: StagingTable, found: readonly Found[]): string[] {
  const { reports, skipped, damagedLines, hosts } = staging;
  const skips: [number, string][] = [
    [reports - imported, 'reports of errors that the history or another report has'],
    [hosts.leftOut, 'reports from other machines'],
    [damagedLines.count, 'lines with part of a report, which cannot be read'],
    [Math.max(skipped - damagedLines.count, 0), 'lines about other things'],
  ];
  const section = (headings: string[], lines: (string | number)[][], after: string[] = []): string[] =>
    lines.length > 0 ? [...table(headings, lines), ...after, ''] : [];
  return [
    ...section(
      ['recognised', 'as', 'form'],
      found.map(({ reporter, form, reports: count }) => [count, REPORTERS[reporter], form]),
      hosts.names.length > 0 ? [`from ${hosts.names.map((name) => JSON.stringify(name)).join(', ')}`] : [],
    ),
    ...section(
      ['skipped', 'why'],
      skips.filter(([count]) => count > 0),
    ),
    ...section(
      ['new errors', 'slice', 'bank', 'sub-bank', 'row'],
      rows.slice(0, SHOWN).map(({ errors, slice, bank, subbank, row }) => [errors, slice, bank, subbank, row]),
      rows.length > SHOWN ? [`and ${plural(rows.length - SHOWN, 'more row')}`] : [],
    ),
  ];
}

function whereToLook({ device, lastUsed, imported }: Imported): string[] {
  if (imported === 0 || device.name === lastUsed.name) return [];
  return [
    `Other commands show ${lastUsed.name}, the device last used. See these with \`l3dpf status --device ${device.name}\`.`,
  ];
}

function warningsOf({ device, imported, rows, doubts }: Imported, staging: StagingTable): string[] {
  const { reports, damagedLines, futureLines, hosts, simulated } = staging;
  const fromLog = simulated ? 0 : imported;
  const atZero = rows.find(({ bank, subbank, row }) => bank + subbank + row === 0)?.errors ?? 0;
  // biome-ignore format: a table of counts, and what is said of any but zero. `#` stands for that many errors.
  const warnings: [count: number, text: string, lines?: LineList][] = [
    [Number(reports + damagedLines.count === 0), 'The input holds no parity errors. The kernel logs them only while DRM debugging is on, as with drm.debug=0x3.'],
    [damagedLines.count, 'Part of a parity report, cut or wrapped, cannot be read and is not counted: ', damagedLines],
    [futureLines.count, "Check TZ and the two machines' clocks. An error whose date is in the future gets no time: ", futureLines],
    [hosts.leftOut, 'Left out # of other machines.'],
    [doubts.alike, 'Counted # with the same row and time stamp as an earlier line. That is right unless the file was joined from outputs that overlap, which are best named one by one.'],
    [doubts.incomparable, '# may have been counted before, from a log that shares no clock with this one. `journalctl -o export` has every clock.'],
    [doubts.shifted, '# may have been counted before, from a log whose dates are shifted by a time zone or by `dmesg -T`.'],
    [doubts.coarse, 'The count may be off by #: some reports of one row are too close in time to tell apart, and were taken for the same error.'],
    [doubts.spacing, 'Skipped # that another log seems to have: the rows and the gaps between them are the same.'],
    [doubts.unstamped, 'Skipped # with no time stamp, by number alone: the history has as many in the same rows.'],
    [doubts.pruned, 'Skipped # that cannot be told from pruned ones: the history has pruned as many from the same rows and times.'],
    [doubts.unrelated, `${device.name} gets # from an export that has none in common with it. If they are another machine's, they belong in a --device of their own.`],
    [doubts.simulated, `Left out # that an earlier import put in a simulated device. --device ${device.name} counts them here too.`],
    [device.backend === 'sim' ? fromLog : 0, `${device.name}, a simulated device, gets # of a real card.`],
    [Math.min(atZero, fromLog), 'Bank 0 sub-bank 0 row 0 gets #. i915 also names that row when a reset has cleared the real one.'],
  ];
  return warnings.flatMap(([count, text, lines]) =>
    count > 0 ? text.replace('#', plural(count, 'error')) + (lines ? `${listed(lines)}.` : '') : [],
  );
}

function listed({ count, first }: LineList): string {
  const places = first.map(({ file, line }) => `${file}:${line}`);
  return places.join(', ') + (count > first.length ? ` and ${plural(count - first.length, 'more line')}` : '');
}
