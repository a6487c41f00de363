// A GPU seen from its bus. Offsets and encodings are written out from the manual, never taken from src/spec.
import { Gpu, type GpuOptions } from '../../src/gpu/gpu.js';
import type { FaultKind } from '../../src/spec/faults.js';

export const END = 0x05000000;
export const lri = (offset: number, value: number) => [0x11000001, offset, value];
/** Always with CS stall. */
export const pipeControl = (flags: number) => [0x7a000002, flags | (1 << 20), 0, 0];
export const FLUSH = { state: 1 << 2, const: 1 << 3, dc: 1 << 5, tex: 1 << 10, inst: 1 << 11 };
export const latchOf = (bank: number, subbank: number, row: number) =>
  (row << 14) | (bank << 11) | (subbank << 8) | 0x2080;
export const NO_ERROR = 0x80;

export type Ways = Partial<Record<'slm' | 'urb' | 'all' | 'dc' | 'ro' | 'is' | 'const' | 'tex', number>>;

export class Bus extends Gpu {
  /** Runs commands and MI_BATCH_BUFFER_END, and waits for MI_MODE to say idle. */
  run(...commands: (number | number[])[]) {
    this.submit([...commands.flat(), END]);
    for (let polls = 0; !(this.read(0x209c) & 0x200); polls++) {
      if (polls > 100_000) throw new Error('the batch did not end');
    }
  }

  ungated<T>(access: () => T) {
    this.write(0x9424, 0);
    const result = access();
    this.write(0x9424, 1);
    return result;
  }

  peek(offset: number) {
    return this.ungated(() => this.read(offset));
  }

  poke(offset: number, value: number) {
    this.ungated(() => this.write(offset, value));
  }

  /** Reads L3CDERRST1 and clears it. */
  takeError() {
    const value = this.peek(0xb008);
    this.poke(0xb008, 0x2080);
    return value;
  }

  reset(bit = 2) {
    this.write(0x941c, bit);
    this.delay(1e6);
  }

  enableInterrupts(bits: number) {
    this.write(0x20a8, ~bits);
    this.write(0x44014, ~bits);
    this.write(0x4401c, bits);
    this.write(0x4400c, 0x80000000);
    return this;
  }

  /** Programs the ways as Mesa does, with the convert-to-uncached bit of each client that has none. */
  allocate({ slm = 0, urb = 0, all = 0, dc = 0, ro = 0, is = 0, const: constants = 0, tex = 0 }: Ways) {
    const uncached = [all + dc, all + ro + is, all + ro + constants, all + ro + tex].map((ways) => (ways ? 0 : 1));
    this.write(
      0xb010,
      uncached.reduce((value: number, bit, index) => value | (bit << (24 + index)), 0x00730000),
    );
    this.write(0xb020, (dc << 21) | (ro << 14) | (all << 8) | (urb << 1) | (slm ? 0x81 : 0));
    this.write(0xb024, (tex << 15) | (constants << 8) | (is << 1));
    return this;
  }

  unhashed() {
    this.write(0xb02c, 0x69000000);
    return this;
  }

  fault(kind: FaultKind, bank: number, subbank: number, row: number, bit = 0, spare?: number) {
    this.plant({ kind, bank, subbank, row, bit, spare });
  }

  /** Plants a flip and reads its row. */
  strike(bank: number, subbank: number, row: number) {
    this.fault('transient', bank, subbank, row);
    this.provoke({ bank, subbank, row });
  }

  rules() {
    return this.violations().map(({ rule }) => rule);
  }

  /** Whether a read is served by the L3, told by whether memory sees it. */
  hits(client: 'dc' | 'inst' | 'state' | 'const' | 'tex', address: number) {
    const before = this.memory.traffic.reads;
    this.l3.read(client, address);
    return this.memory.traffic.reads === before;
  }
}

export const powerUp = (options?: GpuOptions) => new Bus(options);

export const upTo = (count: number) => Array.from({ length: count }, (_, index) => index);
