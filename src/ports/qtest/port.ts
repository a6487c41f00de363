// The qtest requests, and what each does to a bare GPU.
import {
  type Action,
  failReply,
  irqNotice,
  okReply,
  Request,
  thenOk,
  unknownCommandReply,
} from '../../formats/qtest.js';
import { dwordAddress, parseTransfer } from '../../formats/qtest-transfers.js';
import type { Gpu } from '../../gpu/gpu.js';
import { FAULT_KINDS } from '../../spec/faults.js';
import { PARITY_BIT, ROWS, type RowAddress, SPARES, SUBBANKS } from '../../spec/geometry.js';
import { InputError } from '../../text/refusal.js';
import { parseAccess, parseLanes } from './accesses.js';

/** QEMU's clock is a signed 64-bit count of nanoseconds. */
const LAST_NS = 2n ** 63n - 1n;

/** One batch can write to every page, and would otherwise take 4 GiB of the host's memory. */
const MAX_MEMORY_BYTES = 2 ** 30;
const MEMORY_FULL = 'graphics memory is full, and writes to new pages were lost: stay within 1 GiB of 64 KB pages';

/** Takes a line that the client did not ask for. */
type Notify = (line: string) => void;

/** One GPU, answering any number of clients. A client is known by its `Notify`. */
export class QtestPort {
  private readonly intercepting = new Set<Notify>();
  /** Time in which nothing was under way. It is counted here because the GPU's clock is exact for only 104 days. */
  private idleNs = 0n;

  constructor(private readonly gpu: Gpu) {
    gpu.memory.room = MAX_MEMORY_BYTES;
    gpu.interrupts.onLine = (high) => {
      for (const notify of this.intercepting) notify(irqNotice(high));
    };
  }

  answer(line: Buffer, client: Notify): string {
    try {
      const request = new Request(line);
      const action = this.parseStandard(request, client) ?? this.parseAddition(request);
      if (!action) return unknownCommandReply(request.command);
      request.end();
      const { lostWrites } = this.gpu.memory;
      const reply = action();
      return this.gpu.memory.lostWrites === lostWrites ? reply : failReply(MEMORY_FULL);
    } catch (error) {
      if (error instanceof InputError) return failReply(error.message);
      throw error;
    }
  }

  forget(client: Notify): void {
    this.intercepting.delete(client);
  }

  private get now(): bigint {
    const now = this.idleNs + BigInt(this.gpu.clock.now);
    return now < LAST_NS ? now : LAST_NS;
  }

  private parseStandard(request: Request, client: Notify): Action | null {
    switch (request.command) {
      case 'clock_step':
      case 'clock_set':
        return this.parseClock(request);
      case 'irq_intercept_in':
        // There is one line, so every path names it.
        if (request.hasMore) request.word('PATH');
        return thenOk(() => this.intercepting.add(client));
      default:
        return parseTransfer(request, this.gpu);
    }
  }

  private parseAddition(request: Request): Action | null {
    const { gpu } = this;
    switch (request.command) {
      case 'fault': {
        const kind = request.choice('KIND', FAULT_KINDS);
        const place = { ...this.parseRow(request), bit: request.number('BIT', PARITY_BIT) };
        const spare = request.hasMore ? request.number('SPARE', SPARES - 1) : undefined;
        return thenOk(() => gpu.plant({ kind, ...place, spare }));
      }
      case 'provoke': {
        const row = this.parseRow(request);
        return thenOk(() => gpu.provoke(row));
      }
      case 'l3':
        return parseAccess(request, gpu.port);
      case 'lanes':
        return parseLanes(request, gpu.port);
      case 'counters':
        return () => okReply(...Object.entries(gpu.l3.counters()).map(([name, count]) => `${name}=${count}`));
      case 'exec': {
        const address = dwordAddress(request);
        return () => (gpu.execute(address) ? okReply() : failReply('the GPU is hung: reset it through GDRST'));
      }
      case 'power':
        return thenOk(
          request.choice('power event', ['rc6', 'cycle']) === 'rc6' ? () => gpu.rc6() : () => gpu.powerCycle(),
        );
      case 'violations':
        return () => okReply(...gpu.violations().map(({ rule }) => rule));
      case 'advice':
        return () => okReply(...gpu.advice().map(({ rule }) => rule));
      default:
        return null;
    }
  }

  private parseRow(request: Request): RowAddress {
    return {
      bank: request.number('BANK', this.gpu.banks - 1),
      subbank: request.number('SUBBANK', SUBBANKS - 1),
      row: request.number('ROW', ROWS - 1),
    };
  }

  private parseClock(request: Request): Action {
    const from = request.command === 'clock_step' ? this.now : 0n;
    const bare = request.command === 'clock_step' && !request.hasMore;
    const target = bare ? null : from + request.bigint('NS', 0n, LAST_NS - from);
    return () => {
      if (target === null) this.gpu.finish();
      // As in QEMU, the refusal is the time that the clock still shows.
      else if (target < this.now) return failReply(`${this.now}`);
      else this.advanceTo(target);
      return okReply(this.now);
    };
  }

  private advanceTo(target: bigint): void {
    this.gpu.idle(Number(target - this.now));
    this.idleNs += target - this.now;
  }
}
