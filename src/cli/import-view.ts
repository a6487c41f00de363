// What an import tells its user.
import type { Command } from 'commander';
import type { Reporter } from '../formats/logs/timestamps.js';
import type { Imported } from '../repair/import/import.js';
import type { LineList } from '../repair/import/line-list.js';
import type { StagingTable } from '../repair/import/staging.js';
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
  const warnings = [...inputWarnings(staging), ...countWarnings(result, staging)];
  for (const warning of warnings) remark(warning);
  const found = foundIn(staging);
  const value = { imported, duplicates, skipped, undated, device: device.name, damaged: damagedLines.count };
  const details = { otherHosts: hosts.leftOut, warnings, ...(dryRun && { dryRun, found, hosts: hosts.names, rows }) };
  present(command, { ...value, ...details }, () => [
    ...(dryRun ? preview(result, staging, found) : []),
    `${dryRun ? 'Would import' : 'Imported'} ${plural(imported, 'error')} into device ${device.name}; ` +
      `${dryRun ? 'would skip' : 'skipped'} ${plural(duplicates, 'duplicate')} and ${plural(skipped, 'other line')}.`,
    ...(undated > 0 ? [`The file gives no full date for ${grouped(undated)} of them, so they have no time.`] : []),
    ...(dryRun ? ['Nothing was stored.'] : whereToLook(result)),
  ]);
}

interface Found {
  readonly reporter: Reporter;
  readonly form: string;
  readonly reports: number;
}

function foundIn({ channels }: StagingTable): Found[] {
  const found = new Map<string, Found>();
  for (const { source, reports } of channels.all) {
    const { reporter, form } = source;
    const key = `${reporter} ${form}`;
    found.set(key, { reporter, form, reports: reports + (found.get(key)?.reports ?? 0) });
  }
  return [...found.values()];
}

function preview({ imported, rows }: Imported, staging: StagingTable, found: readonly Found[]): string[] {
  const { reports, skipped, damagedLines, hosts } = staging;
  const distinct = found.reduce((sum, one) => sum + one.reports, 0);
  const skips: [number, string][] = [
    [reports - distinct, 'reports that repeat an earlier one to the microsecond'],
    [distinct - imported, 'reports of errors that the history or another report has'],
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
  if (imported === 0 || device.id === lastUsed.id) return [];
  return [
    `Other commands show ${lastUsed.name}, the device last used. See these with \`l3dpf status --device ${device.name}\`.`,
  ];
}

function inputWarnings({ reports, damagedLines, futureLines, hosts }: StagingTable): string[] {
  const warnings: [boolean, string][] = [
    [
      reports + damagedLines.count === 0,
      'The file holds no parity errors. The kernel logs them only while DRM debugging is on, as with drm.debug=0x3.',
    ],
    [
      damagedLines.count > 0,
      `Part of a parity report, cut or wrapped, cannot be read and is not counted: ${listed(damagedLines)}.`,
    ],
    [
      futureLines.count > 0,
      `A date is in the future, so its error has no time: ${listed(futureLines)}. Check TZ, and the two machines' clocks.`,
    ],
    [hosts.leftOut > 0, `Left out ${plural(hosts.leftOut, 'error')} of other machines.`],
  ];
  return warnings.flatMap(([applies, text]) => (applies ? text : []));
}

function countWarnings({ device, imported, rows, doubts }: Imported, { simulated }: StagingTable): string[] {
  const fromLog = simulated ? 0 : imported;
  const atZero = rows.find(({ bank, subbank, row }) => bank + subbank + row === 0)?.errors ?? 0;
  const warnings: [number, (errors: string) => string][] = [
    [
      doubts.incomparable,
      (errors) =>
        `${errors} may have been counted before, from a log that shares no clock with this one. \`journalctl -o export\` has every clock.`,
    ],
    [
      doubts.spacing,
      (errors) => `Took ${errors} for duplicates, as another log has the same rows with the same gaps between them.`,
    ],
    [
      doubts.unstamped,
      (errors) => `Took ${errors} for duplicates by number alone, as an earlier import has as many with no stamp.`,
    ],
    [doubts.pruned, (errors) => `Took ${errors} for duplicates, as their times lie among those of pruned errors.`],
    [
      doubts.simulated,
      (errors) =>
        `Left out ${errors} that an earlier import put in a simulated device. --device ${device.name} counts them here too.`,
    ],
    [
      device.backend === 'sim' ? fromLog : 0,
      (errors) => `${device.name}, a simulated device, gets ${errors} of a real card.`,
    ],
    [
      Math.min(atZero, fromLog),
      (errors) =>
        `Bank 0 sub-bank 0 row 0 gets ${errors}. i915 also names that row when a reset has cleared the real one.`,
    ],
  ];
  return warnings.flatMap(([count, word]) => (count > 0 ? word(plural(count, 'error')) : []));
}

function listed({ count, first }: LineList): string {
  const shown = first.slice(0, SHOWN);
  const places = shown.map(({ file, line }) => `${file}:${line}`);
  return places.join(', ') + (count > SHOWN ? ` and ${plural(count - SHOWN, 'more line')}` : '');
}
