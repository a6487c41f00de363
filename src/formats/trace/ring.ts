import { Records, type TraceFormat } from './records.js';

const SLOTS = 8;
/** More than the parser gives in one run. */
const SLOT_RECORDS = 32 * 1024;
const SLOT_BYTES = Records.bytesFor(SLOT_RECORDS);

export interface WorkerData {
  readonly path: string;
  readonly format: TraceFormat | undefined;
  readonly memory: SharedArrayBuffer;
}

/** From the parsing thread: that the next slot is full, or that the trace has ended, well or badly. */
export type Message =
  | { readonly count: number; readonly bytes: number }
  | { readonly noAccesses: string | null }
  | { readonly refusal: string };

/** Runs of records in memory that two threads share. One fills the slots in turn, and the other uses them in turn. */
export class Ring {
  private readonly slots: Records[];
  /** How many slots have been taken to fill, and not yet released. */
  private readonly taken: Int32Array;
  private next = 0;

  constructor(readonly memory = new SharedArrayBuffer(SLOTS * SLOT_BYTES + Int32Array.BYTES_PER_ELEMENT)) {
    this.slots = Array.from({ length: SLOTS }, (_, slot) => new Records(SLOT_RECORDS, memory, slot * SLOT_BYTES));
    this.taken = new Int32Array(memory, SLOTS * SLOT_BYTES);
  }

  /** Blocks the thread until a slot is free. */
  toFill(): Records {
    while (Atomics.load(this.taken, 0) === SLOTS) Atomics.wait(this.taken, 0, SLOTS);
    Atomics.add(this.taken, 0, 1);
    return this.toUse(0);
  }

  toUse(count: number): Records {
    const slot = this.slots[this.next];
    this.next = (this.next + 1) % SLOTS;
    slot.count = count;
    return slot;
  }

  release(): void {
    Atomics.sub(this.taken, 0, 1);
    Atomics.notify(this.taken, 0);
  }
}
