// What a campaign is, and how it divides among devices and shards. Devices share nothing, so any division is exact.

import { DEFAULT_PROFILE, endsOf, loadProfile, type Profile } from '../machine/faults/profile.js';
import { BANKS, ROWS, SUBBANKS } from '../spec/geometry.js';
import { plural } from '../text/numbers.js';
import { InputError } from '../text/refusal.js';
import type { DriverName } from './drivers/drivers.js';

export const HOUR_MS = 3_600_000;
export const YEAR_MS = 365 * 24 * HOUR_MS;

export const FAULTS_PER_DEVICE = 100;
export const DRIVER_TIMEOUT_MS = 10_000;
const MAX_LIFE_MS = 1000 * YEAR_MS;
const MBIT_PER_BANK = (SUBBANKS * ROWS * 64) / 2 ** 20;

export interface DriverChoice {
  readonly driver: DriverName | 'outside';
  /** The outside driver's command line. */
  readonly driverCommand?: string;
  /** How long it may take over a request. A file from an earlier release does not say. */
  readonly driverTimeoutMs?: number;
}

export interface Campaign extends DriverChoice {
  readonly seed: number;
  /** Over all devices. */
  readonly faults: number;
  readonly devices: number;
  /** Each device's life. */
  readonly durationMs: number;
  /** As the user gave it. Only `profile` decides what happens. */
  readonly profileName: string;
  readonly profile: Profile;
}

interface Request extends Partial<Pick<Campaign, 'devices' | 'durationMs' | 'profileName'>>, Partial<DriverChoice> {
  readonly seed: number;
  readonly faults: number;
}

/** Shard `index` of `count`, numbered from 1. */
export interface Shard {
  readonly index: number;
  readonly count: number;
}

/** Devices are numbered from 1, and `last` is one of these. */
export interface DeviceRange {
  readonly first: number;
  readonly last: number;
}

export const WHOLE: Shard = { index: 1, count: 1 };

export async function planCampaign(request: Request): Promise<Campaign> {
  const { seed, faults, driver = 'reference', driverCommand, driverTimeoutMs, profileName = DEFAULT_PROFILE } = request;
  const devices = request.devices ?? Math.ceil(faults / FAULTS_PER_DEVICE);
  const profile = await loadProfile(profileName);
  const durationMs = Math.round(request.durationMs ?? expectedLifeMs(profile, faults / devices));
  if (durationMs < 1) throw new InputError('the duration is under 1ms: use a span such as 90d or 5y');
  return { seed, faults, devices, durationMs, driver, driverCommand, driverTimeoutMs, profileName, profile };
}

/** The upsets that so many banks would have in that time with no acceleration. */
export function naturalUpsets({ fit }: Profile, banks: number, ms: number): number {
  return (fit * banks * MBIT_PER_BANK * (ms / HOUR_MS)) / 1e9;
}

/** The campaign of just the first devices of one whose devices all have the same number of faults. */
export function firstDevices(campaign: Campaign, devices: number): Campaign {
  return { ...campaign, devices, faults: faultsOf(campaign, { first: 1, last: devices }) };
}

export function devicesOf({ devices }: Pick<Campaign, 'devices'>, { index, count }: Shard): DeviceRange {
  if (count > devices) {
    throw new InputError(
      `${plural(devices, 'device')} cannot fill ${count} shards: use fewer shards or more --devices`,
    );
  }
  return { first: shareOf(devices, count, index - 1) + 1, last: shareOf(devices, count, index) };
}

export function faultsOf({ faults, devices }: Campaign, { first, last }: DeviceRange): number {
  return shareOf(faults, devices, last) - shareOf(faults, devices, first - 1);
}

/** The command that runs a shard. With as many shards as devices, a shard is one device. */
export function commandFor(campaign: Campaign, shard: Shard): string {
  const { seed, faults, devices, durationMs, profileName, profile } = campaign;
  const words = [`l3dpf soak ${driverFlag(campaign)} --seed ${seed} --faults ${faults} --devices ${devices}`];
  if (durationMs !== expectedLifeMs(profile, faults / devices)) words.push(`--duration ${spanFor(durationMs)}`);
  if (profileName !== DEFAULT_PROFILE) words.push(`--profile ${shellWord(profileName)}`);
  if (shard.count > 1) words.push(`--shard ${shard.index}/${shard.count}`);
  return words.join(' ');
}

export function driverFlag({ driver, driverCommand, driverTimeoutMs = DRIVER_TIMEOUT_MS }: DriverChoice): string {
  if (driverCommand === undefined) return `--driver ${driver}`;
  const timeout = driverTimeoutMs === DRIVER_TIMEOUT_MS ? '' : ` --driver-timeout ${spanFor(driverTimeoutMs)}`;
  return `--driver-command ${shellWord(driverCommand)}${timeout}`;
}

/** The time in which an average device of the profile has that many faults, at the profile's accelerated rate. */
function expectedLifeMs(profile: Profile, faults: number): number {
  const middle = (key: 'gt1' | 'defectShare' | 'mostDefects'): number =>
    (endsOf(profile[key])[0] + endsOf(profile[key])[1]) / 2;
  const banks = BANKS.gt2 - middle('gt1') * (BANKS.gt2 - BANKS.gt1);
  const defects = Math.min(faults * middle('defectShare'), middle('mostDefects'));
  const ms = (faults - defects) / (naturalUpsets(profile, banks, 1) * profile.acceleration);
  return Math.round(Math.min(Math.max(ms, 1), MAX_LIFE_MS));
}

/** What the first `taken` of `parts` nearly equal parts hold together. */
function shareOf(total: number, parts: number, taken: number): number {
  return taken * Math.floor(total / parts) + Math.min(taken, total % parts);
}

export function spanFor(ms: number): string {
  const units = Object.entries({ y: YEAR_MS, d: 24 * HOUR_MS, h: HOUR_MS, s: 1000 });
  const [unit, length] = units.find(([, length]) => ms % length === 0) ?? ['ms', 1];
  return `${ms / length}${unit}`;
}

export function shellWord(text: string): string {
  return /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
