// Who uses the L3, and what they can ask of it (manual chapters 1, 2 and 6).
import { InputError } from '../text/refusal.js';

/** The clients whose accesses are cached, by graphics address. Only `dc` writes. */
export const STREAMS = ['dc', 'inst', 'state', 'const', 'tex'] as const;
export type Stream = (typeof STREAMS)[number];

/** Sets of streams are bit masks, laid out as in SARERRST. */
export const STREAM_BIT: Readonly<Record<Stream, number>> = { dc: 1, inst: 2, state: 4, const: 8, tex: 16 };
export const ALL_STREAMS = 0b11111;

/** `urb` and `slm` are addressed by byte offset. */
export const CLIENTS = [...STREAMS, 'urb', 'slm'] as const;
export type Client = (typeof CLIENTS)[number];
export type WritingClient = 'dc' | 'urb' | 'slm';

export function isStream(client: Client): client is Stream {
  return client !== 'urb' && client !== 'slm';
}

export function asWriter(client: Client): WritingClient {
  if (client === 'dc' || !isStream(client)) return client;
  throw new InputError(`${client} is read-only: use dc, urb or slm`);
}

/** The bits of the memory object control state. */
export const CONTROL = { l3: 1, llc: 2, gfdt: 4 } as const;
export const ALL_CONTROL = 0b111;
/** A dword's byte enables. */
export const ALL_BYTES = 0b1111;

// biome-ignore format: one row a family
export const ATOMICS = [
  'and', 'or', 'xor', 'move',
  'inc', 'dec', 'add', 'sub', 'rsub',
  'imax', 'imin', 'umax', 'umin',
  'cmpwr', 'predec',
] as const;
export type Atomic = (typeof ATOMICS)[number];
