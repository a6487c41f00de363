// The daemon's flags that choose between the simulated GPU and a real card.
import { type Command, Option } from 'commander';
import type { ArrivalPlan } from '../daemon/arrivals.js';
import type { OpenBackend } from '../daemon/backend.js';
import type { Config } from '../daemon/config.js';
import { InputError } from '../text/refusal.js';

const I915_OPTIONS = [
  new Option('--sysfs <dir>', "i915: the card's sysfs folder (default: the card that has l3_parity)"),
  new Option('--debugfs <dir>', "i915: the card's debugfs folder, for resets"),
  new Option('--uevents <file>', 'i915: follow this file or pipe, or - for standard input, in place of udevadm'),
  new Option('--dry-run', 'i915: record errors, and write nothing to the card'),
];

export function addBackendOptions(command: Command): void {
  const backend = new Option('--backend <name>', 'the simulated GPU, or a real card under Linux (default: sim)');
  for (const option of [backend.choices(['sim', 'i915']), ...I915_OPTIONS]) command.addOption(option);
}

/** The faults that are to arrive by themselves, if any, with their profile read. */
export async function arrivalsOf(command: Command, config: Config): Promise<ArrivalPlan | undefined> {
  const flags = command.opts();
  if (config.faultRate === undefined) {
    const idle = ['profile', 'seed'].find((flag) => flags[flag] !== undefined);
    if (idle) throw new InputError(`--${idle} is for faults that arrive by themselves: add --fault-rate`);
    return undefined;
  }
  if (flags.backend === 'i915') {
    const name = flags.faultRate ? '--fault-rate' : 'faultRate';
    throw new InputError(`${name} is for the simulated GPU: leave it out with --backend i915`);
  }
  const { planArrivals } = await import('../daemon/arrivals.js');
  return planArrivals(config.faultRate, config.profile, config.seed);
}

/** A card that cannot be used is refused here, before the daemon has made anything. */
export async function backendOf(command: Command, config: Config, arrivals?: ArrivalPlan): Promise<OpenBackend> {
  const flags = command.opts();
  for (const option of I915_OPTIONS) {
    const value = flags[option.attributeName()];
    if (value === undefined) continue;
    if (flags.backend !== 'i915') throw new InputError(`${option.long} is for a real card: add --backend i915`);
    if (value === '') throw new InputError(`${option.long} is empty: name a path`);
  }
  if (flags.backend === 'i915') return realCard(command, config);
  const { Simulation } = await import('../daemon/simulation.js');
  return (host) => new Simulation(host, { ...config, arrivals });
}

async function realCard(command: Command, config: Config): Promise<OpenBackend> {
  const { sysfs, debugfs, uevents, dryRun = false, sku, workload = 'none' } = command.opts();
  if (sku !== undefined || workload !== 'none') {
    throw new InputError('--sku and --workload are for the simulated GPU: leave them out with --backend i915');
  }
  if (config.device !== undefined) {
    throw new InputError(
      'only a simulated device can be named: leave out --device, or the device key, with --backend i915',
    );
  }
  const { I915Backend } = await import('../daemon/i915-backend.js');
  const { Card } = await import('../driver/i915/card.js');
  const { sysfsRoot } = await import('../driver/i915/discovery.js');
  const { sourceOf } = await import('../driver/i915/sources.js');
  const card = new Card({ root: sysfsRoot(), sysfs, debugfs }, dryRun);
  const source = sourceOf(uevents);
  return (host) => new I915Backend(host, card, source, config);
}
