// The work that the L3 is to protect. Every word read goes into the output, so that any corruption shows there.
import type { L3Port } from '../../gpu/l3/l3-port.js';
import { scramble } from '../../gpu/random.js';
import { LINE_BYTES, LINE_WORDS, SLM_BYTES_PER_HALF_SLICE } from '../../spec/geometry.js';

/** The part of the L3's port that these kernels use. */
export type Accesses = Pick<L3Port, 'read' | 'write' | 'readLanes' | 'writeLanes'> & {
  atomic(client: 'dc' | 'slm', operation: 'add' | 'xor', address: number, source: number): number;
};

/** A job's buffers, by graphics address. */
export interface Buffers {
  /** `SETUP_LINES` lines: instructions, state and constants. */
  readonly setup: number;
  /** `lines` lines each. */
  readonly input: number;
  readonly output: number;
  readonly lines: number;
  /** How many lines the URB or the SLM has for the job. */
  readonly localLines: number;
}

export const SETUP_LINES = 3;

const SLM_LINES_PER_HALF_SLICE = SLM_BYTES_PER_HALF_SLICE / LINE_BYTES;
const ALL_LANES = 0xffff;

/** Vertices made from constants go through the URB, and then meet a texture. */
export function* rendering(l3: Accesses, { setup, input, output, lines, localLines }: Buffers): Generator<void> {
  const key = readSetup(l3, setup);
  for (let first = 0; first < lines; first += localLines) {
    const bytes = Math.min(localLines, lines - first) * LINE_BYTES;
    const done = first * LINE_BYTES;
    for (let line = 0; line < bytes; line += LINE_BYTES) {
      const constant = l3.read('const', setup + 2 * LINE_BYTES + 4 * ((line / LINE_BYTES) % LINE_WORDS));
      for (let at = line; at < line + LINE_BYTES; at += 4) l3.write('urb', at, scramble(key + constant + done + at));
      yield;
    }
    for (let line = 0; line < bytes; line += LINE_BYTES) {
      for (let at = line; at < line + LINE_BYTES; at += 4) {
        l3.write('dc', output + done + at, scramble(l3.read('urb', at)) ^ l3.read('tex', input + done + at));
      }
      yield;
    }
  }
}

/** Tiles are loaded into SLM, changed there by atomics and written out. Atomics in the cache keep a checksum. */
export function* compute(l3: Accesses, { setup, input, output, lines, localLines }: Buffers): Generator<void> {
  const key = readSetup(l3, setup);
  const values = new Uint32Array(LINE_WORDS);
  const lanes = { halfSlice: 0, valids: ALL_LANES, offsets: new Uint16Array(LINE_WORDS) };
  const lanesAt = (line: number): typeof lanes => {
    lanes.halfSlice = Math.floor(line / SLM_LINES_PER_HALF_SLICE);
    lanes.offsets.fill(line % SLM_LINES_PER_HALF_SLICE);
    return lanes;
  };
  for (let first = 0; first < lines; first += localLines) {
    const count = Math.min(localLines, lines - first);
    for (let line = 0; line < count; line++) {
      const from = input + (first + line) * LINE_BYTES;
      for (let lane = 0; lane < LINE_WORDS; lane++) values[lane] = l3.read('dc', from + 4 * lane);
      l3.writeLanes(lanesAt(line), values);
      l3.atomic('slm', 'add', line * LINE_BYTES + 4 * (line % LINE_WORDS), key);
      yield;
    }
    for (let line = 0; line < count; line++) {
      const to = output + (first + line) * LINE_BYTES;
      l3.readLanes(lanesAt(count - 1 - line), values);
      for (let lane = 0; lane < LINE_WORDS; lane++) l3.write('dc', to + 4 * lane, scramble(values[lane]));
      l3.atomic('dc', 'xor', output + 4, values[0]);
      yield;
    }
  }
}

function readSetup(l3: Accesses, setup: number): number {
  let key = 0;
  for (let at = setup; at < setup + LINE_BYTES; at += 4) {
    key = scramble(scramble(key ^ l3.read('inst', at)) ^ l3.read('state', at + LINE_BYTES));
  }
  return key;
}
