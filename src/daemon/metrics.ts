// Prometheus. Lifetime totals come from the history, so they survive restarts and agree with `status`. They also move
// with `import` and `forget`, which `increase()` takes for new errors, so alerts have a counter of the daemon's own.
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { SubbankLocation } from '../history/devices.js';
import { HEALTHS, type SubbankStatus } from '../history/queries/status.js';
import type { Recovery } from '../repair/recovery-report.js';
import type { Hooks } from './hooks/hooks.js';
import type { DaemonStatus } from './status.js';

type Labels = Record<string, string | number>;
type Samples = number | readonly (readonly [Labels, number])[];

interface Readings {
  readonly status: DaemonStatus;
  readonly historyWritable: boolean;
  readonly hooks: Hooks;
}

const RECOVERY_BUCKETS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 5];
const STARTED = Math.round(Date.now() / 1000 - process.uptime());

/** A name that ends in `_total` is a counter, and any other a gauge. */
function families(
  { status, historyWritable, hooks }: Readings,
  serviced: ReadonlyMap<string, number>,
): [name: string, help: string, Samples][] {
  const perSubbank = (measure: (subbank: SubbankStatus) => number): Samples =>
    status.subbanks.map((place) => [{ slice: place.slice, bank: place.bank, subbank: place.subbank }, measure(place)]);
  const by = (label: string, counts: Iterable<[string, number]>): Samples =>
    [...counts].map(([name, count]) => [{ [label]: name }, count]);
  const lastRuns = status.schedules.flatMap(({ name, last }) => (last ? [{ name, ...last }] : []));
  // biome-ignore format: a table
  return [
    ['l3dpf_errors_total', "Parity errors in the device's life.", perSubbank(({ errors }) => errors)],
    ['l3dpf_serviced_errors_total', 'Parity errors that this daemon has serviced since it started.',
      perSubbank((place) => serviced.get(keyOf(place)) ?? 0)],
    ['l3dpf_spare_errors_total', "Errors in spares in the device's life.",
      status.subbanks.flatMap(({ spares }) => spares).reduce((sum, { errors }) => sum + errors, 0)],
    ['l3dpf_resets_total', "Resets in the device's life.", status.resets],
    ['l3dpf_health', '1 for the current health, 0 for the others.',
      by('state', HEALTHS.map((health) => [health, Number(health === status.health)]))],
    ['l3dpf_subbank_failing', '1 while a sub-bank is exhausted or has a bad spare.',
      perSubbank(({ health }) => Number(health === 'failing'))],
    ['l3dpf_spares_left', 'Spares that serve no row, and are not retired.',
      perSubbank(({ spares, retiredSpares }) => spares.filter(({ row }) => row === null).length - retiredSpares.length)],
    ['l3dpf_spares_on_defects', 'Spares that serve a row which is known to be faulty.', status.sparesOnDefects],
    ['l3dpf_spares_retired', 'Spares that are no longer used, because they kept failing.', status.sparesRetired],
    ['l3dpf_acknowledged_reasons', 'Things that are still wrong, and have been acknowledged.', status.acknowledgedReasons.length],
    ['l3dpf_jobs_lost_total', "Jobs that the driver gave up, in the device's life.", status.jobsLost],
    ['l3dpf_unacknowledged_errors', 'Errors that nobody has acknowledged.', status.unacknowledged],
    ['l3dpf_history_writable', '0 while the history cannot be written.', Number(historyWritable)],
    ['l3dpf_pending_errors', 'Errors that wait for storage.', status.pending],
    ['l3dpf_jobs_total', 'Simulated jobs since the daemon started.', by('outcome', Object.entries(status.jobs ?? {}))],
    ['l3dpf_faults_arrived_total', 'Simulated faults that have arrived by themselves.', status.silicon?.arrivals?.faults ?? []],
    ['l3dpf_hook_runs_total', 'Hook runs since the daemon started.', by('outcome', hooks.runs)],
    ['l3dpf_hooks_broken', 'Hooks that cannot be started, or whose last run failed.', hooks.warnings().length],
    ['l3dpf_schedule_ok', "1 if a schedule's last run worked.",
      by('schedule', lastRuns.map(({ name, ok }) => [name, Number(ok)]))],
    ['l3dpf_schedule_last_run_timestamp_seconds', 'When a schedule last ran.',
      by('schedule', lastRuns.map(({ name, time }) => [name, Date.parse(time) / 1000]))],
    ['process_resident_memory_bytes', 'Resident memory.', process.memoryUsage.rss()],
    ['process_start_time_seconds', 'When the daemon started.', STARTED],
  ];
}

function keyOf({ slice, bank, subbank }: SubbankLocation): string {
  return [slice, bank, subbank].join();
}

export class Metrics {
  static readonly CONTENT_TYPE = Registry.PROMETHEUS_CONTENT_TYPE;

  private readonly recoveries = new Histogram({
    name: 'l3dpf_recovery_duration_seconds',
    help: 'From noticing an error to the remaps being back.',
    buckets: RECOVERY_BUCKETS,
    registers: [],
  });

  private readonly serviced = new Map<string, number>();

  observeRecovery(recovery: Recovery): void {
    this.recoveries.observe(recovery.milliseconds / 1000);
    this.serviced.set(keyOf(recovery), (this.serviced.get(keyOf(recovery)) ?? 0) + 1);
  }

  render(readings: Readings): Promise<string> {
    const registry = new Registry();
    registry.setDefaultLabels({ device: readings.status.device });
    registry.registerMetric(this.recoveries);
    for (const [name, help, given] of families(readings, this.serviced)) {
      const samples = typeof given === 'number' ? [[{}, given] as const] : given;
      if (samples.length === 0) continue;
      const options = { name, help, labelNames: Object.keys(samples[0][0]), registers: [registry] };
      const metric = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
      for (const [labels, value] of samples) metric.inc(labels, value);
    }
    return registry.metrics();
  }
}
