// The timed front end on a GT2 with the hash off. Requests take effect in the bank, at their modelled moment.
import { FrontEnd } from '../../../src/gpu/timed/front-end.js';
import { powerUp, upTo } from '../bus.js';

export const STREAM = { dc: 1, inst: 2, state: 4, const: 8, tex: 16 };

/** The manual's table for SQGHPCI: each value with its general and its high-priority credits. */
export const CREDIT_TABLE =
  `10 2 0, 11 2 2, 20 4 0, 21 4 2, 22 4 4, 30 6 0, 31 6 2, 32 6 4, 33 6 6, 40 8 0, 41 8 2, 42 8 4,
  43 8 6, 44 8 8, 50 12 0, 51 12 2, 52 12 4, 53 12 6, 54 12 8, 55 12 12, 60 16 0, 61 16 2, 62 16 4, 63 16 6, 64 16 8,
  70 18 0, 71 18 2, 72 18 4, 73 18 6, 80 20 0, 81 20 2, 82 20 4, 90 22 0, 91 22 2, A0 24 0`
    .split(',')
    .map((row) => row.trim().split(' '))
    .map(([value, general, high]) => ({ value: Number.parseInt(value, 16), general: +general, high: +high }));

export class Rig {
  gpu = powerUp().unhashed();
  model;
  /** In the order in which they were given. */
  answers = [];

  constructor(latencies = {}, ways = { slm: 16, urb: 16, dc: 16, ro: 16 }) {
    this.gpu.allocate(ways);
    const answered = (access, latency) => this.answers.push({ ...access, latency, at: this.model.cycles });
    this.model = new FrontEnd(this.gpu.l3, this.gpu.registers, 'in-the-bank', { latencies, answered });
  }

  set(offset, high, low, content) {
    const mask = 2 ** (high + 1) - 2 ** low;
    this.gpu.write(offset, ((this.gpu.read(offset) & ~mask) | (content << low)) >>> 0);
    return this;
  }

  access(client, kind, address, { value = 1, control = 1, got = (_value) => {} } = {}) {
    const { l3 } = this.gpu;
    const effects = {
      read: () => got(l3.read(client, address, control)),
      write: () => l3.write(client, address, value, control),
      atomic: () => got(l3.atomic(client, 'add', address, value)),
    };
    return { client, kind, address, bytes: 4, control, effect: effects[kind] };
  }

  /** Accesses to different lines of one bank, none of which is in the cache. */
  misses(client, kind, count, bank = 0) {
    // In SLM mode the URB is in banks 0 and 2. Each stream has addresses of its own.
    const address = (line) => (client === 'urb' ? 128 * line : (STREAM[client] << 20) + 256 * line + 64 * bank);
    return upTo(count).map((line) => this.access(client, kind, address(line)));
  }

  hits(client, kind, count, bank = 0) {
    const accesses = this.misses(client, kind, count, bank);
    for (const { address } of accesses) this.gpu.l3.read(client, address);
    return accesses;
  }

  /** Offers the lists side by side, each as fast as it is taken, and runs until all is answered. */
  race(...lists) {
    const left = lists.map((list) => [...list]);
    while (left.some((list) => list.length > 0)) {
      const taken = left.filter((list) => list.length > 0 && this.model.offer(list[0]) && list.shift());
      if (taken.length === 0) this.model.run(1);
    }
    this.model.finish();
    return this;
  }

  of(client) {
    return this.answers.filter((answer) => answer.client === client);
  }

  meanLatency(client) {
    return this.of(client).reduce((sum, { latency }) => sum + latency, 0) / this.of(client).length;
  }

  /** Cycles from one answer to the next, over the middle 192 of 288: a whole number of rounds for any limit. */
  get pace() {
    return (this.answers[240].at - this.answers[48].at) / 192;
  }
}
