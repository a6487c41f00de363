// Reads a trace by its path. A large file is read and parsed on a second thread, while the caller uses the records.
import { on } from 'node:events';
import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { InputError } from '../../text/refusal.js';
import type { Records, TraceFormat } from './records.js';
import { type Message, Ring, type WorkerData } from './ring.js';
import type { TraceListener } from './trace.js';

/** Below this, starting a thread takes longer than the parsing. */
const SMALLEST_FOR_A_THREAD = 4 * 1024 * 1024;

export interface ReadListener extends TraceListener {
  /** Told how many more bytes of the file have been read. */
  onRead?(bytes: number): void;
}

export interface OpenTrace {
  /** Each run is good until the next is asked for. */
  readonly runs: AsyncIterable<Records>;
  close(): Promise<unknown>;
}

export function readTrace(path: string, format: TraceFormat | undefined, listener: ReadListener): OpenTrace {
  const large = path !== '-' && (sizeOf(path) ?? 0) >= SMALLEST_FOR_A_THREAD;
  if (large && availableParallelism() > 1) return onThread(path, format, listener);
  const runs = here(path, format, listener);
  return { runs, close: () => runs.return(undefined) };
}

/** Unknown for a pipe, and for a file that cannot be read, which the reader will explain. */
export function sizeOf(path: string): number | undefined {
  try {
    return statSync(path === '-' ? '/dev/stdin' : path).size || undefined;
  } catch {
    return undefined;
  }
}

async function* here(path: string, format: TraceFormat | undefined, listener: ReadListener): AsyncGenerator<Records> {
  const [{ nameOfInput, readUtf8 }, { parseTrace }] = await Promise.all([import('../text.js'), import('./trace.js')]);
  yield* parseTrace(readUtf8(path, listener.onRead), nameOfInput(path), format, listener);
}

function onThread(path: string, format: TraceFormat | undefined, listener: ReadListener): OpenTrace {
  const ring = new Ring();
  const workerData: WorkerData = { path, format, memory: ring.memory };
  const worker = new Worker(new URL('./worker.js', import.meta.url), { workerData });
  const messages = on(worker, 'message') as AsyncIterable<[Message]>;
  return { runs: received(messages, ring, listener), close: () => worker.terminate() };
}

async function* received(
  messages: AsyncIterable<[Message]>,
  ring: Ring,
  listener: ReadListener,
): AsyncGenerator<Records> {
  for await (const [message] of messages) {
    if ('refusal' in message) throw new InputError(message.refusal);
    if ('noAccesses' in message) {
      if (message.noAccesses) listener.onNoAccesses?.(message.noAccesses);
      return;
    }
    listener.onRead?.(message.bytes);
    yield ring.toUse(message.count);
    ring.release();
  }
}
