// Joins the shards of one campaign. Anything but each shard once, whole, is refused.
import { nameOfInput } from '../formats/text.js';
import { InputError } from '../text/refusal.js';
import { commandFor, type Shard, WHOLE } from './campaign.js';
import { combine, noFindings } from './findings.js';
import { canonical, type Heading, type Result, readResult, resultOf } from './result.js';

const MAX_NAMED = 10;

interface Sharded {
  readonly shard: Shard;
  readonly partial: boolean;
}

/** What differs between the shards of a soak and those of a study. */
interface ShardKind<Stored> {
  read(path: string): Promise<Stored>;
  /** All that the shards of one run have in common, each under the name that a message gives it. */
  traits(result: Stored): Record<string, unknown>;
  commandFor(result: Stored, shard: Shard): string;
}

export async function mergeShards(paths: readonly string[]): Promise<Result> {
  let longest: Result | undefined;
  let findings = noFindings();
  const again = ({ campaign }: Result, shard: Shard): string => commandFor(campaign, shard);
  for await (const result of readShards<Result>(paths, {
    read: readResult,
    traits: campaignTraits,
    commandFor: again,
  })) {
    // A shard may have been run again with more time.
    if (!longest || (result.campaign.driverTimeoutMs ?? 0) > (longest.campaign.driverTimeoutMs ?? 0)) longest = result;
    findings = combine(findings, result);
  }
  return resultOf({ ...(longest as Result), shard: WHOLE }, findings);
}

/** Reads one file at a time. There must be at least one. */
export async function* readShards<Stored extends Sharded>(
  paths: readonly string[],
  kind: ShardKind<Stored>,
): AsyncGenerator<Stored> {
  const traits = (result: Stored): Record<string, unknown> => ({
    ...kind.traits(result),
    'number of shards': result.shard.count,
  });
  const seen = new Map<number, string>();
  let first: Stored | undefined;
  for (const path of paths) {
    const result = await kind.read(path);
    const { shard } = result;
    const name = nameOfInput(path);
    first ??= result;
    const difference = firstDifference(traits(first), traits(result));
    if (difference) {
      throw new InputError(`${name} and ${nameOfInput(paths[0])} differ in ${difference}: merge one campaign's shards`);
    }
    if (result.partial)
      throw new InputError(`${name} is partial: run it again with\n${kind.commandFor(result, shard)}`);
    if (seen.has(shard.index)) {
      throw new InputError(`${seen.get(shard.index)} and ${name} are both shard ${shard.index}: give each shard once`);
    }
    seen.set(shard.index, name);
    yield result;
  }
  if (first) refuseGaps(first.shard.count, seen, (shard) => kind.commandFor(first, shard));
}

/** What makes two runs belong to different campaigns, or null if nothing does. */
export function differenceBetween(a: Heading, b: Heading): string | null {
  return firstDifference(campaignTraits(a), campaignTraits(b));
}

function campaignTraits({ version, campaign }: Heading): Record<string, unknown> {
  const { seed, faults, devices, profile, durationMs } = campaign;
  const driver = [campaign.driver, campaign.driverCommand];
  return { 'l3dpf version': version, seed, faults, devices, driver, profile, duration: durationMs };
}

function firstDifference(ours: Record<string, unknown>, theirs: Record<string, unknown>): string | null {
  return Object.keys(ours).find((key) => canonical(ours[key]) !== canonical(theirs[key])) ?? null;
}

function refuseGaps(count: number, seen: ReadonlyMap<number, string>, command: (shard: Shard) => string): void {
  const missing: number[] = [];
  for (let index = 1; index <= count && missing.length <= MAX_NAMED; index++) if (!seen.has(index)) missing.push(index);
  if (missing.length === 0) return;
  const list = [...missing.slice(0, MAX_NAMED), ...(missing.length > MAX_NAMED ? ['more'] : [])].join(', ');
  const which = missing.length === 1 ? `shard ${list} of ${count} is` : `shards ${list} of ${count} are`;
  throw new InputError(
    `${which} missing: name every shard's file, or make the first with\n${command({ index: missing[0], count })}`,
  );
}
