// What an allocation in the registers means for each client of the L3.
import {
  allocate,
  decodeAllocation,
  POOLS,
  poolOf,
  readOnlyStreamsOf,
  UNCACHED_FIELD,
  whyIllegal,
} from '../../spec/allocation.js';
import { STREAM_BIT, STREAMS, type Stream } from '../../spec/clients.js';
import { L3CNTLREG2, L3CNTLREG3 } from '../../spec/l3-registers.js';
import { L3SQCREG1 } from '../../spec/queue-registers.js';
import type { Route } from '../cache/cache.js';
import type { RegisterFile } from '../register-file.js';
import { NO_URB } from '../urb-slm/urb.js';
import { layOut, type WayRange } from './ways.js';

export interface Layout {
  readonly ranges: readonly WayRange[];
  readonly urb: WayRange;
  readonly slm: boolean;
  readonly routes: Readonly<Record<Stream, Route>>;
  /** The streams that have no ways and are not converted to uncached. */
  readonly uncachedBitMissing: number;
}

const MAX_KEPT = 64;
/** Work switches among a few allocations, and sets one again after every reset. */
const kept: { readonly first: number; readonly second: number; readonly third: number; readonly layout: Layout }[] = [];

/** Equal registers mostly give the same object. */
export function layoutIn(registers: RegisterFile): Layout {
  const first = registers.get(L3SQCREG1);
  const second = registers.get(L3CNTLREG2);
  const third = registers.get(L3CNTLREG3);
  for (const known of kept) {
    if (known.second === second && known.third === third && known.first === first) return known.layout;
  }
  const layout = workOut(registers);
  if (kept.length >= MAX_KEPT) kept.length = 0;
  kept.push({ first, second, third, layout });
  return layout;
}

/** Under an illegal allocation nobody has any ways (assumed). */
function workOut(registers: RegisterFile): Layout {
  const written = decodeAllocation((register) => registers.get(register));
  const illegal = whyIllegal(written);
  const allocation = illegal ? allocate({}) : written;
  const ranges = layOut(allocation);
  const routes = {} as Record<Stream, Route>;
  let uncachedBitMissing = 0;
  for (const name of STREAMS) {
    const { pool, firstWay, ways, bankShift } = ranges.find(({ pool }) => pool === poolOf(allocation, name)) ?? NO_URB;
    const converted = registers.field(L3SQCREG1, UNCACHED_FIELD[name]) === 1;
    const stream = STREAM_BIT[name];
    if (ways === 0 && !converted && !illegal) uncachedBitMissing |= stream;
    const cached = ways > 0 && !converted;
    const droppedBy = stream | readOnlyStreamsOf(pool);
    routes[name] = { pool, firstWay, ways, bankShift, stream, droppedBy, cached, poolIndex: POOLS.indexOf(pool) };
  }
  return {
    ranges,
    urb: ranges.find(({ pool }) => pool === 'urb') ?? NO_URB,
    slm: allocation.slm,
    routes,
    uncachedBitMissing,
  };
}
