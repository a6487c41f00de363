// Which rules bind a driver, so that a report names only those that were checked.
import type { DriverChoice } from '../campaign.js';
import { RULES, type Rule } from '../checkers/rules.js';
import { BASELINE_RULES } from '../device-run.js';
import { DRIVERS } from '../drivers/drivers.js';

/** These judge the history, the health and the back-off, which only the daemon's drivers have. */
const OWN_DRIVERS_ONLY = ['false-claim', 'false-verdict', 'wrong-pause', 'advice-ignored', 'failing-not-reported'];
const PROGRAMS_ONLY = [
  'driver-exited',
  'driver-hung',
  'driver-flooded',
  'bad-request',
  'interrupt-not-served',
  'wrong-spare',
];

export function isBaseline({ driver }: DriverChoice): boolean {
  return driver !== 'outside' && DRIVERS[driver].baseline === true;
}

export function rulesFor(choice: DriverChoice): Rule[] {
  if (isBaseline(choice)) return [...BASELINE_RULES];
  const { driver } = choice;
  const unchecked =
    driver === 'outside' ? OWN_DRIVERS_ONLY : [...PROGRAMS_ONLY, ...(DRIVERS[driver].broken ? OWN_DRIVERS_ONLY : [])];
  return (Object.keys(RULES) as Rule[]).filter((rule) => !unchecked.includes(rule));
}
