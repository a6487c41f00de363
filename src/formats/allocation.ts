import {
  type Allocation,
  allocate,
  POOLS,
  type Pool,
  SLM_UNITS,
  whyIllegal,
  withLowBandwidthToFit,
} from '../spec/allocation.js';
import { checkChoice, InputError, quote } from '../text/refusal.js';

/** Reads a legal allocation from text such as `all=32,urb=32`. `slm=16` switches SLM mode on. */
export function parseAllocation(text: string): Allocation {
  const given: Partial<Record<Pool | 'slm', number>> = {};
  for (const part of text.split(',')) {
    const match = /^(\w+)\s*=\s*(\d+|0x[\da-f]+)$/.exec(part.trim().toLowerCase());
    if (!match) throw new InputError(`${quote(text)} is no allocation: give each pool's ways, as in all=32,urb=32`);
    const pool = checkChoice('pool', match[1], [...POOLS, 'slm']);
    if (pool in given) throw new InputError(`the allocation ${quote(text)} names ${pool} twice: name it once`);
    given[pool] = Number(match[2]);
  }
  const { slm = 0, ...ways } = given;
  const allocation = withLowBandwidthToFit(allocate(ways, slm > 0));
  const illegal = slm === 0 || slm === SLM_UNITS ? whyIllegal(allocation) : `slm takes 0 or ${SLM_UNITS} ways`;
  if (illegal) throw new InputError(`the allocation ${quote(text)} is illegal: ${illegal}`);
  return allocation;
}
