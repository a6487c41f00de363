// The one program that this GPU can run. There are no shaders, so `gpu-job` asks for it with a marked 3DPRIMITIVE.
import type { Gpu } from '../../../gpu/gpu.js';
import { LINE_BYTES, LINE_WORDS, ROWS } from '../../../spec/geometry.js';
import type { Memory } from './memory.js';

/** "L3DP", as the primitive's start vertex. */
const JOB_MARK = 0x4c334450;
const MAX_JOB_BYTES = 16 * 2 ** 20;
/** The longest wait that a timer takes. */
const MAX_BUSY_MS = 2 ** 31 - 1;

export interface Job {
  readonly bytes: number;
  /** Addresses in the PPGTT. */
  readonly input: number;
  readonly output: number;
  /** How long the engine stays busy once the data has passed. */
  readonly busyMs: number;
}

export function jobIn([, , bytes, mark, input, output, busyMs = 0]: readonly number[]): Job | null {
  if (mark !== JOB_MARK || output === undefined || bytes > MAX_JOB_BYTES || bytes % LINE_BYTES !== 0) return null;
  return { bytes, input, output, busyMs: Math.min(busyMs, MAX_BUSY_MS) };
}

/**
 * Reads every line of the data array as it is, which finds flipped bits. Then copies the input to the output, each
 * 64 bytes by way of the next line, round and round. What the cells do to the data is all that can spoil it.
 */
export function* passThroughRows(gpu: Gpu, memory: Memory, job: Job): Generator<void> {
  const { array } = gpu;
  const lines = gpu.banks * ROWS;
  const data = Buffer.from(new ArrayBuffer(job.bytes));
  const words = new Int32Array(data.buffer);
  data.set(memory.read(job.input, job.bytes));
  gpu.monitor.noteWork();
  const found = new Int32Array(LINE_WORDS);
  for (let line = 0; line < lines; line++) array.readLine(line, found, 0);
  yield;
  for (let index = 0; index < job.bytes / LINE_BYTES; index++) {
    array.writeLine(index % lines, words, index * LINE_WORDS);
    array.readLine(index % lines, words, index * LINE_WORDS);
  }
  memory.write(job.output, data);
}
