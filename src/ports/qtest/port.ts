// The qtest requests, and what each does to a bare GPU.
import {
  base64Reply,
  bytesReply,
  failReply,
  irqNotice,
  LARGEST_TRANSFER,
  okReply,
  Request,
  unknownCommandReply,
  valueReply,
} from '../../formats/qtest.js';
import type { Gpu } from '../../gpu/gpu.js';
import { ATOMICS, CLIENTS, type Client, type WritingClient } from '../../spec/clients.js';
import { FAULT_KINDS } from '../../spec/faults.js';
import { PARITY_BIT, ROWS, type RowAddress, SPARES, SUBBANKS } from '../../spec/geometry.js';
import { InputError } from '../../text/refusal.js';
import { GRAPHICS_BYTES, readBytes, writeBytes } from './address-space.js';

/** QEMU's clock is a signed 64-bit count of nanoseconds. */
const LAST_NS = 2n ** 63n - 1n;

/** One batch can write to every page, and would otherwise take 4 GiB of the host's memory. */
const MOST_MEMORY_BYTES = 2 ** 30;
const MEMORY_FULL = 'graphics memory is full, and writes to new pages were lost: stay within 1 GiB of 64 KB pages';

/** Takes a line that the client did not ask for. */
type Notify = (line: string) => void;

/** Carries out a request that has been read in full, so a malformed one changes nothing. Gives the reply. */
type Action = () => string;

/** One GPU, answering any number of clients. A client is known by its `Notify`. */
export class QtestPort {
  private readonly intercepting = new Set<Notify>();
  /** Time in which nothing was under way. It is counted here because the GPU's clock is exact for only 104 days. */
  private idleNs = 0n;

  constructor(private readonly gpu: Gpu) {
    gpu.memory.room = MOST_MEMORY_BYTES;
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
    const { gpu } = this;
    switch (request.command) {
      case 'readl': {
        const address = request.number('ADDR');
        return () => valueReply(readBytes(gpu, address, 4).readUInt32LE());
      }
      case 'read':
      case 'b64read': {
        const [address, size] = [request.number('ADDR'), request.number('SIZE', LARGEST_TRANSFER, 1)];
        const reply = request.command === 'read' ? bytesReply : base64Reply;
        return () => reply(readBytes(gpu, address, size));
      }
      case 'writel':
      case 'write':
      case 'b64write':
      case 'memset': {
        const [address, bytes] = [request.number('ADDR'), bytesToWrite(request)];
        return thenOk(() => writeBytes(gpu, address, bytes));
      }
      case 'clock_step':
      case 'clock_set':
        return this.parseClock(request);
      case 'endianness':
        return () => okReply('little');
      case 'irq_intercept_in':
        // There is one line, so every path names it.
        if (request.hasMore) request.word('PATH');
        return thenOk(() => this.intercepting.add(client));
      default:
        return null;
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
        return this.parseAccess(request);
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

  private parseAccess(request: Request): Action {
    const { l3 } = this.gpu;
    const client = request.choice('CLIENT', CLIENTS);
    const access = request.choice('access', ['read', 'write', 'atomic']);
    if (access === 'read') {
      const address = dwordAddress(request);
      return () => valueReply(l3.read(client, address));
    }
    const writer = asWriter(client);
    if (access === 'write') {
      const [address, value] = [dwordAddress(request), request.bits('VALUE', 32)];
      return thenOk(() => l3.write(writer, address, value));
    }
    const [operation, address] = [request.choice('OP', ATOMICS), dwordAddress(request)];
    const [src0, src1] = ['SRC0', 'SRC1'].map((name) => (request.hasMore ? request.bits(name, 32) : 0));
    return () => valueReply(l3.atomic(writer, operation, address, src0, src1));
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
    const { clock } = this.gpu;
    clock.advance(Number(target - this.now), () => clock.idle);
    this.idleNs += target - this.now;
  }
}

function thenOk(act: () => void): Action {
  return () => {
    act();
    return okReply();
  };
}

function bytesToWrite(request: Request): Buffer {
  if (request.command === 'writel') {
    const dword = Buffer.alloc(4);
    dword.writeUInt32LE(request.bits('VALUE', 32));
    return dword;
  }
  const size = request.number('SIZE', LARGEST_TRANSFER);
  if (request.command === 'b64write') return request.base64('DATA', size);
  return request.command === 'write' ? request.bytes('DATA', size) : Buffer.alloc(size, request.bits('BYTE', 8));
}

function dwordAddress(request: Request): number {
  const address = request.number('ADDR', GRAPHICS_BYTES - 1);
  if (address % 4 !== 0) throw new InputError('ADDR must be a multiple of 4');
  return address;
}

function asWriter(client: Client): WritingClient {
  if (client === 'dc' || client === 'urb' || client === 'slm') return client;
  throw new InputError(`${client} is read-only: use dc, urb or slm`);
}
