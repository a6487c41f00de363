// The qtest requests that stand in for running work: accesses to the L3 by one of its clients.
import { type Action, type Request, thenOk, valueReply } from '../../formats/qtest.js';
import { dwordAddress } from '../../formats/qtest-transfers.js';
import type { L3Port } from '../../gpu/l3/l3-port.js';
import {
  ALL_BYTES,
  ALL_CONTROL,
  ATOMICS,
  asWriter,
  CLIENTS,
  type Client,
  CONTROL,
  isStream,
} from '../../spec/clients.js';
import { HALF_SLICES, SLM_BANK_DWORDS, SLM_BANKS } from '../../spec/geometry.js';

const ACCESSES = ['read', 'write', 'atomic'] as const;

/** `l3 CLIENT …`: one dword. */
export function parseAccess(request: Request, l3: L3Port): Action {
  const client = request.choice('CLIENT', CLIENTS);
  const access = request.choice('access', ACCESSES);
  if (access === 'read') {
    const [address, control] = [dwordAddress(request), controlOf(request, client)];
    return () => valueReply(l3.read(client, address, control));
  }
  const writer = asWriter(client);
  if (access === 'write') {
    const [address, value, control] = [dwordAddress(request), request.bits('VALUE', 32), controlOf(request, client)];
    return thenOk(() => l3.write(writer, address, value, control));
  }
  const [operation, address] = [request.choice('OP', ATOMICS), dwordAddress(request)];
  const [src0, src1] = sourcesOf(request);
  return () => valueReply(l3.atomic(writer, operation, address, src0, src1));
}

/** `lanes HALFSLICE VALIDS …`: one request to the 16 banks of SLM, with words for each valid lane (manual 5.1). */
export function parseLanes(request: Request, l3: L3Port): Action {
  const halfSlice = request.number('HALFSLICE', HALF_SLICES - 1);
  const valids = request.number('VALIDS', 2 ** SLM_BANKS - 1);
  const access = request.choice('access', ACCESSES);
  const operation = access === 'atomic' ? request.choice('OP', ATOMICS) : null;
  const [offsets, values, enables] = [0, 1, 2].map(() => new Uint32Array(SLM_BANKS));
  const validLanes = [...offsets.keys()].filter((lane) => valids & (1 << lane));
  for (const lane of validLanes) {
    offsets[lane] = request.number(`OFFSET of lane ${lane}`, SLM_BANK_DWORDS - 1);
    if (access !== 'write') continue;
    values[lane] = request.bits(`VALUE of lane ${lane}`, 32);
    enables[lane] = request.number(`ENABLES of lane ${lane}`, ALL_BYTES);
  }
  const lanes = { halfSlice, valids, offsets };
  if (operation) {
    const [src0, src1] = sourcesOf(request);
    return () => valueReply(l3.atomicLanes(lanes, operation, src0, src1));
  }
  if (access === 'write') return thenOk(() => l3.writeLanes(lanes, values, enables));
  return () => {
    l3.readLanes(lanes, values);
    return valueReply(...validLanes.map((lane) => values[lane]));
  };
}

/** The URB and SLM have no memory behind them, so they take none. */
function controlOf(request: Request, client: Client): number {
  return request.hasMore && isStream(client) ? request.number('CONTROL', ALL_CONTROL) : CONTROL.l3;
}

function sourcesOf(request: Request): number[] {
  return ['SRC0', 'SRC1'].map((name) => (request.hasMore ? request.bits(name, 32) : 0));
}
