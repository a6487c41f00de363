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

const MOST_KEPT = 64;
/** Work switches among a few allocations, and sets one again after every reset. */
const kept = new Map<string, Layout>();

/** Equal registers mostly give the same object. */
export function layoutIn(registers: RegisterFile): Layout {
  const key = `${registers.get(L3SQCREG1)} ${registers.get(L3CNTLREG2)} ${registers.get(L3CNTLREG3)}`;
  const known = kept.get(key);
  if (known) return known;
  const layout = workOut(registers);
  if (kept.size >= MOST_KEPT) kept.clear();
  kept.set(key, layout);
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
