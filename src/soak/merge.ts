// Joins the shards of one campaign. Anything but each shard once, whole, is refused.
import { nameOfInput } from '../formats/text.js';
import { InputError } from '../text/refusal.js';
import { commandFor, WHOLE } from './campaign.js';
import { combine, noFindings } from './findings.js';
import { canonical, type Heading, type Result, readResult, resultOf } from './result.js';

const MAX_NAMED = 10;

/** Reads one file at a time. There must be at least one. */
export async function mergeShards(paths: readonly string[]): Promise<Result> {
  const seen = new Map<number, string>();
  let first: Result | undefined;
  let longest: Result | undefined;
  let findings = noFindings();
  for (const path of paths) {
    const result = await readResult(path);
    const { campaign, shard } = result;
    const name = nameOfInput(path);
    first ??= result;
    // A shard may have been run again with more time.
    if (!longest || (campaign.driverTimeoutMs ?? 0) > (longest.campaign.driverTimeoutMs ?? 0)) longest = result;
    const difference =
      differenceBetween(first, result) ?? (shard.count === first.shard.count ? null : 'number of shards');
    if (difference) {
      throw new InputError(`${name} and ${nameOfInput(paths[0])} differ in ${difference}: merge one campaign's shards`);
    }
    if (result.partial) throw new InputError(`${name} is partial: run it again with\n${commandFor(campaign, shard)}`);
    if (seen.has(shard.index)) {
      throw new InputError(`${seen.get(shard.index)} and ${name} are both shard ${shard.index}: give each shard once`);
    }
    seen.set(shard.index, name);
    findings = combine(findings, result);
  }
  refuseGaps(first as Result, seen);
  return resultOf({ ...(longest as Result), shard: WHOLE }, findings);
}

/** What makes two runs belong to different campaigns, or null if nothing does. */
export function differenceBetween(a: Heading, b: Heading): string | null {
  const traits = ({ version, campaign }: Heading): Record<string, unknown> => {
    const { seed, faults, devices, profile, durationMs } = campaign;
    const driver = [campaign.driver, campaign.driverCommand];
    return { 'l3dpf version': version, seed, faults, devices, driver, profile, duration: durationMs };
  };
  const [ours, theirs] = [traits(a), traits(b)];
  return Object.keys(ours).find((key) => canonical(ours[key]) !== canonical(theirs[key])) ?? null;
}

function refuseGaps({ campaign, shard: { count } }: Heading, seen: ReadonlyMap<number, string>): void {
  const missing: number[] = [];
  for (let index = 1; index <= count && missing.length <= MAX_NAMED; index++) if (!seen.has(index)) missing.push(index);
  if (missing.length === 0) return;
  const list = [...missing.slice(0, MAX_NAMED), ...(missing.length > MAX_NAMED ? ['more'] : [])].join(', ');
  const which = missing.length === 1 ? `shard ${list} of ${count} is` : `shards ${list} of ${count} are`;
  throw new InputError(
    `${which} missing: name every shard's file, or make the first with\n${commandFor(campaign, { index: missing[0], count })}`,
  );
}
