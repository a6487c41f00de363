// Runs a range of devices on worker threads.
import { setFlagsFromString } from 'node:v8';
import { Piscina } from 'piscina';
import { type Campaign, type DeviceRange, faultsOf } from './campaign.js';
import { combine, type Findings, noFindings } from './findings.js';
import type { Task } from './worker.js';

/** Small enough for the workers to end together, and large enough for the messages to cost nothing. */
const FAULTS_PER_TASK = 200;
const MOST_DEVICES_PER_TASK = 20;
const PROGRESS_MS = 100;
/** Left alone, V8 lets the nursery grow as a run goes on, which would look like a leak and buys no speed. */
const HEAP = { maxYoungGenerationSizeMb: 12 };

interface Running {
  readonly jobs: number;
  readonly driverTimeoutMs: number;
  /** After so long no further device is begun. Those that ran are always the first of the range. */
  readonly spanMs?: number;
  /** Stops the devices where they are. */
  readonly signal: AbortSignal;
  /** Told of the faults that have come since the last call, and of what the finished devices came to. */
  readonly onProgress: (faults: number, findings: Findings) => void;
}

interface Ran {
  readonly findings: Findings;
  /** The last that was handed out. */
  readonly lastDevice: number;
  /** Devices were stopped where they were. */
  readonly partial: boolean;
}

export async function runDevices(campaign: Campaign, range: DeviceRange, running: Running): Promise<Ran> {
  const { signal, driverTimeoutMs, onProgress } = running;
  const deadline = performance.now() + (running.spanMs ?? Number.POSITIVE_INFINITY);
  const threads = Math.min(running.jobs, range.last - range.first + 1);
  const filename = new URL('./worker.js', import.meta.url).href;
  // Each collection of so small a nursery would wake helper threads, which take cores from the workers.
  setFlagsFromString('--no-parallel-scavenge');
  const pool = new Piscina<Task, Findings>({
    filename,
    minThreads: threads,
    maxThreads: threads,
    resourceLimits: HEAP,
  });
  const [faultsDone, stop] = [sharedInteger(), sharedInteger()];
  const halt = (): void => void Atomics.store(stop, 0, 1);
  const progress = setInterval(() => onProgress(Atomics.exchange(faultsDone, 0, 0), findings), PROGRESS_MS);
  const tasks = split(
    range,
    Math.min(Math.ceil((FAULTS_PER_TASK * campaign.devices) / campaign.faults), MOST_DEVICES_PER_TASK),
  );
  let findings = noFindings();
  let lastDevice = range.first;
  const feed = async (): Promise<void> => {
    for (const devices of tasks) {
      lastDevice = devices.last;
      const found = await pool.run({ campaign, devices, driverTimeoutMs, faultsDone, stop });
      findings = combine(findings, found);
      if (Atomics.load(stop, 0) !== 0 || performance.now() >= deadline) return;
    }
  };
  if (signal.aborted) halt();
  signal.addEventListener('abort', halt);
  try {
    // One task more than there are threads, so that a worker that finishes has its next one waiting.
    await Promise.all(Array.from({ length: threads + 1 }, feed));
    const missing = findings.tally.faults < faultsOf(campaign, { first: range.first, last: lastDevice });
    const ended = Atomics.load(stop, 0) !== 0 && (missing || lastDevice < range.last);
    return { findings, lastDevice, partial: signal.aborted || ended };
  } finally {
    signal.removeEventListener('abort', halt);
    clearInterval(progress);
    await pool.destroy();
  }
}

function* split({ first, last }: DeviceRange, size: number): Generator<DeviceRange> {
  for (let from = first; from <= last; from += size) yield { first: from, last: Math.min(from + size - 1, last) };
}

function sharedInteger(): Int32Array {
  return new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
}
