// The flags that say which driver a soak or a replay runs.
import { parseSpan } from '../../formats/time.js';
import { DRIVER_TIMEOUT_MS, type DriverChoice } from '../../soak/campaign.js';
import { DRIVER_NAMES } from '../../soak/drivers/drivers.js';
import { neverStarted } from '../../soak/external/choice.js';
import { type Findings, PLAIN_TEXT } from '../../soak/findings.js';
import { checkChoice, InputError, quote } from '../../text/refusal.js';
import type { DriverOptions } from './flags.js';

export function chooseDriver(options: Partial<DriverOptions>): DriverChoice {
  const { driver = '', driverCommand } = options;
  if (driverCommand === undefined) return { driver: checkChoice('driver', driver, DRIVER_NAMES) };
  if (driverCommand.trim() === '')
    throw new InputError("--driver-command is empty: give one, as in 'python3 driver.py'");
  if (!PLAIN_TEXT.safeParse(driverCommand).success) {
    throw new InputError('--driver-command has a line break or another control character: put it in a script');
  }
  return { driver: 'outside', driverCommand, driverTimeoutMs: driverTimeoutOf(options) };
}

export function driverTimeoutOf({ driverTimeout }: Partial<DriverOptions>): number {
  if (driverTimeout === undefined) return DRIVER_TIMEOUT_MS;
  const ms = parseSpan(driverTimeout);
  if (ms < 1) throw new InputError(`--driver-timeout ${quote(driverTimeout)} is too short: use at least 1ms`);
  return ms;
}

export function refuseMissingProgram({ violations }: Pick<Findings, 'violations'>): void {
  const [first] = violations;
  if (first && neverStarted(first))
    throw new InputError(`${first.detail.replace(/^it/, 'the driver')}: check its command`);
}
