// The thread that reads and parses a trace for read.ts.
import { parentPort, workerData } from 'node:worker_threads';
import { InputError } from '../../text/refusal.js';
import { readUtf8 } from '../text.js';
import { type Message, Ring, type WorkerData } from './ring.js';
import { parseTrace } from './trace.js';

const { path, format, memory }: WorkerData = workerData;
const ring = new Ring(memory);
const send = (message: Message): void => parentPort?.postMessage(message);
let slot = ring.toFill();
let bytes = 0;
let noAccesses: string | null = null;

function handOver(): void {
  send({ count: slot.count, bytes });
  bytes = 0;
  slot = ring.toFill();
}

try {
  const text = readUtf8(path, (more) => {
    bytes += more;
  });
  const onNoAccesses = (cause: string): void => {
    noAccesses = cause;
  };
  for await (const records of parseTrace(text, path, format, { onNoAccesses })) {
    if (slot.count + records.count > slot.capacity) handOver();
    slot.append(records);
  }
  handOver();
  send({ noAccesses });
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  send({ refusal: error.message });
}
