// How the ways are shared out (manual chapter 3), and how that is written in registers.
import { STREAM_BIT, STREAMS, type Stream } from './clients.js';
import { extract, type Field, place, type Register } from './field.js';
import { WAYS } from './geometry.js';
import { L3CNTLREG2, L3CNTLREG3 } from './l3-registers.js';
import { L3SQCREG1 } from './queue-registers.js';

/** In the order in which they take their ways. */
export const POOLS = ['urb', 'all', 'dc', 'ro', 'is', 'const', 'tex'] as const;
export type Pool = (typeof POOLS)[number];

export interface Allocation {
  readonly slm: boolean;
  /** One unit is one way in every bank. */
  readonly ways: Readonly<Record<Pool, number>>;
  /** In SLM mode, the pools that live opposite the SLM, in half of the banks. */
  readonly lowBandwidth: readonly Pool[];
}

/** SLM takes half the ways of half the banks. */
export const SLM_UNITS = WAYS / 4;

const TWO = L3CNTLREG2.fields;
const THREE = L3CNTLREG3.fields;

const POOL_FIELDS: Readonly<Record<Pool, { register: Register; ways: Field; lowBandwidth?: Field }>> = {
  urb: { register: L3CNTLREG2, ways: TWO.URBALL, lowBandwidth: TWO.URBSLMB },
  all: { register: L3CNTLREG2, ways: TWO.ALL3CLPL },
  dc: { register: L3CNTLREG2, ways: TWO.DCWASS, lowBandwidth: TWO.DCWASLMB },
  ro: { register: L3CNTLREG2, ways: TWO.RDOCPL, lowBandwidth: TWO.ROCPSLMB },
  is: { register: L3CNTLREG3, ways: THREE.ISWYALL, lowBandwidth: THREE.ISWASLMB },
  const: { register: L3CNTLREG3, ways: THREE.CTWALL, lowBandwidth: THREE.CWASLMB },
  tex: { register: L3CNTLREG3, ways: THREE.TXWYALL, lowBandwidth: THREE.TWALSLMB },
};

const POOLS_OF: Readonly<Record<Stream, readonly Pool[]>> = {
  dc: ['all', 'dc'],
  inst: ['all', 'ro', 'is'],
  state: ['all', 'ro', 'is'],
  const: ['all', 'ro', 'const'],
  tex: ['all', 'ro', 'tex'],
};

/** Each stream's convert-to-uncached bit in L3SQCREG1. */
export const UNCACHED_FIELD: Readonly<Record<Stream, Field>> = {
  dc: L3SQCREG1.fields.CON4DCUNC,
  inst: L3SQCREG1.fields.CON4INSSTUNC,
  state: L3SQCREG1.fields.CON4INSSTUNC,
  const: L3SQCREG1.fields.CON4CONSUNC,
  tex: L3SQCREG1.fields.CON4TXTUNC,
};

/** Pools that are not named get no ways. In SLM mode the URB is marked low-bandwidth, as the manual requires. */
export function allocate(ways: Partial<Record<Pool, number>>, slm = false): Allocation {
  const none = { urb: 0, all: 0, dc: 0, ro: 0, is: 0, const: 0, tex: 0 };
  return { slm, ways: { ...none, ...ways }, lowBandwidth: slm ? ['urb'] : [] };
}

/**
 * In SLM mode, makes more pools low-bandwidth if that is what it takes for the ways to fit. It prefers a total of
 * 128 KB (3.2), then the fewest pools, then the first in `POOLS`. Gives the allocation unchanged if nothing helps.
 */
export function withLowBandwidthToFit(allocation: Allocation): Allocation {
  if (!allocation.slm || !whyIllegal(allocation)) return allocation;
  let choices = [allocation];
  for (const pool of POOLS) {
    if (!POOL_FIELDS[pool].lowBandwidth || !allocation.ways[pool] || allocation.lowBandwidth.includes(pool)) continue;
    choices = [...choices, ...choices.map((choice) => ({ ...choice, lowBandwidth: [...choice.lowBandwidth, pool] }))];
  }
  const [best = allocation] = choices
    .filter((choice) => !whyIllegal(choice))
    .sort((a, b) => lowBandwidthUnits(b) - lowBandwidthUnits(a) || a.lowBandwidth.length - b.lowBandwidth.length);
  return best;
}

export function lowBandwidthUnits({ ways, lowBandwidth }: Allocation): number {
  return lowBandwidth.reduce((total, pool) => total + ways[pool], 0);
}

export function poolOf(allocation: Allocation, stream: Stream): Pool | undefined {
  return POOLS_OF[stream].find((pool) => allocation.ways[pool] > 0);
}

/** The read-only streams that use a pool when it has ways. Invalidating any of them clears those ways (4.1). */
export function readOnlyStreamsOf(pool: Pool): number {
  const streams = STREAMS.filter((stream) => stream !== 'dc' && POOLS_OF[stream].includes(pool));
  return streams.reduce((mask, stream) => mask | STREAM_BIT[stream], 0);
}

export function decodeAllocation(read: (register: Register) => number): Allocation {
  const slm = extract(TWO.SLMMENB, read(L3CNTLREG2)) === 1;
  const ways = { ...allocate({}).ways };
  const lowBandwidth: Pool[] = [];
  for (const pool of POOLS) {
    const fields = POOL_FIELDS[pool];
    const value = read(fields.register);
    ways[pool] = extract(fields.ways, value);
    if (slm && fields.lowBandwidth && extract(fields.lowBandwidth, value)) lowBandwidth.push(pool);
  }
  return { slm, ways, lowBandwidth };
}

export type RegisterWrite = readonly [offset: number, value: number];

/** The writes that set an allocation. The other fields of L3SQCREG1 are taken from `sqcreg1`. */
export function encodeAllocation(allocation: Allocation, sqcreg1 = L3SQCREG1.initial): RegisterWrite[] {
  let uncached = sqcreg1;
  for (const [stream, { mask }] of Object.entries(UNCACHED_FIELD)) {
    uncached = poolOf(allocation, stream as Stream) ? uncached & ~mask : uncached | mask;
  }
  return [
    [L3SQCREG1.offset, uncached >>> 0],
    [L3CNTLREG2.offset, poolBits(allocation, L3CNTLREG2) | place(TWO.SLMMENB, Number(allocation.slm))],
    [L3CNTLREG3.offset, poolBits(allocation, L3CNTLREG3)],
  ];
}

function poolBits(allocation: Allocation, register: Register): number {
  let value = 0;
  for (const pool of POOLS) {
    const fields = POOL_FIELDS[pool];
    if (fields.register !== register) continue;
    value |= place(fields.ways, allocation.ways[pool]);
    if (fields.lowBandwidth && allocation.lowBandwidth.includes(pool)) value |= fields.lowBandwidth.mask;
  }
  return value;
}

/** The rule that an allocation breaks, or null when it is legal. */
export function whyIllegal({ slm, ways, lowBandwidth }: Allocation): string | null {
  const sum = (pools: readonly Pool[]): number => pools.reduce((total, pool) => total + ways[pool], 0);
  const separate = sum(['is', 'const', 'tex']);
  if (POOLS.some((pool) => ways[pool] >= WAYS)) return `a pool has at most ${WAYS - 1} ways`;
  if (ways.all && ways.dc + ways.ro + separate) return 'the all-client pool excludes every pool but the URB';
  if (ways.ro && separate) return 'the read-only pool excludes the is, const and tex pools';
  if (!slm) return sum(POOLS) > WAYS ? `${sum(POOLS)} ways are allocated and there are ${WAYS}` : null;
  if (ways.urb && !lowBandwidth.includes('urb')) return 'in SLM mode the URB must be low-bandwidth';
  if (sum(lowBandwidth) > SLM_UNITS) return `in SLM mode low-bandwidth pools share ${SLM_UNITS} ways`;
  if (sum(POOLS) - sum(lowBandwidth) > WAYS / 2) return `in SLM mode full-bandwidth pools share ${WAYS / 2} ways`;
  return null;
}
