import type { Command } from 'commander';
import { QUERIES } from '../../daemon/api/filters.js';
import type { DeviceTotal } from '../../daemon/device-reports.js';
import { describeHealth } from '../../daemon/status.js';
import type { Device } from '../../history/devices.js';
import { periodsBetween } from '../../history/queries/days.js';
import { finish, summarize, type Total } from '../../history/queries/summary.js';
import type { Database } from '../../history/store/database.js';
import { plural } from '../../text/numbers.js';
import { examples, present, remark, table } from '../output.js';
import { addFilters, filterOf, withDevices } from '../query.js';

const BAR_WIDTH = 40;
const DAEMON_TIMEOUT_MS = 5000;

export function define(command: Command): void {
  addFilters(command.description('add up errors by time, sub-bank or device, pruned ones included'), QUERIES.summary);
  command.action(() => show(command));
  examples(command, 'l3dpf summary --since 30d', 'l3dpf summary --by month', 'l3dpf summary --by device');
}

function show(command: Command): Promise<void> {
  const { by = 'day', ...filter } = filterOf(command, QUERIES.summary);
  return withDevices(command, async (database, devices) => {
    const { totals, unknown } = finish(summarize(database, devices, filter, by));
    const sum = totals.reduce((all, { errors }) => all + errors, 0);
    const withSum = (lines: string[]): string[] => [...lines, `${plural(sum, 'error')} in all`];
    if (by === 'device') {
      const ranked = await compareDevices(command, database, devices, totals);
      present(command, ranked, () => {
        const lines = ranked.map((each) => [
          each.device,
          each.errors,
          describeHealth(each),
          each.jobsLost ?? 'unknown',
        ]);
        const faults = ranked.flatMap(({ device, acknowledgedReasons }) =>
          acknowledgedReasons.map((reason) => `${device} has an acknowledged fault: ${reason}`),
        );
        return [...withSum(table(['device', 'errors', 'health', 'jobs lost'], lines)), ...faults];
      });
    } else {
      present(command, totals, () => {
        if (sum === 0) return ['no errors'];
        if (by === 'week' || by === 'month') return withSum(trend(totals, by));
        return withSum(tableOf(totals, devices.every(({ slices }) => slices === 1) ? 'slice' : undefined));
      });
    }
    if (unknown > 0) remark(`This leaves out ${plural(unknown, 'pruned error')} that may or may not match.`);
  });
}

async function compareDevices(
  command: Command,
  database: Database,
  devices: readonly Device[],
  totals: readonly Total[],
): Promise<DeviceTotal[]> {
  const { askForStatus } = await import('../client.js');
  const { rankDevices } = await import('../../daemon/device-reports.js');
  const { status } = await askForStatus(command, DAEMON_TIMEOUT_MS);
  return rankDevices(database, devices, totals, status ?? undefined);
}

function tableOf(totals: readonly Total[], hidden?: string): string[] {
  const cells = totals.map((total) => Object.entries(total).filter(([name]) => name !== hidden));
  const headings = cells[0].map(([name]) => name.replace('subbank', 'sub-bank'));
  return table(
    headings,
    cells.map((line) => line.map(([, value]) => value)),
  );
}

/** It has the quiet periods too, and bars, so that a rise shows at a glance. */
function trend(totals: readonly Total[], by: 'week' | 'month'): string[] {
  const errors = new Map(totals.map((total) => Object.values(total) as [string, number]));
  const dated = [...errors.keys()].filter((period) => period !== 'undated');
  const periods = dated.length > 0 ? periodsBetween(dated[0], dated[dated.length - 1], by) : [];
  const highest = Math.max(...errors.values());
  const lines = [...new Set([...periods, ...errors.keys()])].map((period) => {
    const count = errors.get(period) ?? 0;
    return [period, count, '#'.repeat(Math.ceil((BAR_WIDTH * count) / highest))];
  });
  return table([by, 'errors', ''], lines);
}
