import { createHistogram } from 'node:perf_hooks';
import { KIND } from '../formats/trace/records.js';
import { FrontEnd } from '../gpu/timed/front-end.js';
import type { Latencies } from '../gpu/timed/latencies.js';
import type { Access } from '../gpu/timed/request.js';
import { ALL_STREAMS, CLIENTS, type Client, CONTROL, STREAM_BIT } from '../spec/clients.js';
import { type Field, place, type Register } from '../spec/field.js';
import { InputError } from '../text/refusal.js';
import { DirectLinePort, type LinePort } from './line-port.js';
import { Replay, type ReplayGpu } from './replay.js';
import type { ReplayResult } from './result.js';

/** A value for a register, or for one of its fields. */
export interface RegisterSetting {
  readonly register: Register;
  readonly field?: Field;
  readonly content: number;
}

interface ClientTiming {
  readonly client: Client;
  readonly accesses: number;
  readonly bytesPerCycle: number;
  /** In cycles, from entering the ingress queue to the answer. */
  readonly latency: Readonly<Record<'p50' | 'p90' | 'p99' | 'max', number>>;
}

export interface Timing {
  readonly cycles: number;
  readonly bytesPerCycle: number;
  readonly clients: readonly ClientTiming[];
}

/** A replay that also takes time. The accesses reach the cache in the trace's order, so the counts stay the same. */
export class TimedReplay extends Replay {
  private readonly model: FrontEnd;
  private readonly tallies: Map<Client, Tally>;

  constructor(gpu: ReplayGpu, settings: readonly RegisterSetting[] = [], latencies?: Partial<Latencies>) {
    for (const { register, field, content } of settings) {
      const value = field ? (gpu.read(register.offset) & ~field.mask) | place(field, content) : content;
      gpu.write(register.offset, value >>> 0);
    }
    const tallies = new Map<Client, Tally>();
    const answered = ({ client, bytes }: Access, cycles: number): void => {
      if (!tallies.has(client)) tallies.set(client, new Tally());
      tallies.get(client)?.add(bytes, cycles);
    };
    const model = new FrontEnd(gpu.l3, gpu.registers, 'at-once', { latencies, answered });
    super(gpu, timedLinePort(new DirectLinePort(gpu), model));
    this.model = model;
    this.tallies = tallies;
    const [broken] = gpu.violations();
    if (broken) throw new InputError(`--register breaks the rule ${broken.rule} (${broken.detail}): use another value`);
  }

  /** The copy-back that follows the trace's end is no part of its time. */
  override finish(): ReplayResult & Timing {
    this.model.finish();
    const { cycles } = this.model;
    const clients = CLIENTS.flatMap((client) => this.tallies.get(client)?.timing(client, cycles) ?? []);
    const bytesPerCycle = clients.reduce((sum, client) => sum + client.bytesPerCycle, 0);
    return { ...super.finish(), cycles, bytesPerCycle, clients };
  }

  /** The hardware can flush or invalidate only whole streams, so the records for one line take no time. */
  protected override maintain(kind: number, high: number, low: number, size: number): void {
    const effect = (): void => super.maintain(kind, high, low, size);
    if (size === 0) this.model.invalidate(kind === KIND.copyBack ? STREAM_BIT.dc : ALL_STREAMS, effect);
    else effect();
  }
}

function timedLinePort(direct: LinePort, model: FrontEnd): LinePort {
  return {
    access(kind: number, address: number, bytes: number): void {
      model.submit({
        client: kind === KIND.fetch ? 'inst' : 'dc',
        kind: kind === KIND.write ? 'write' : 'read',
        address,
        bytes,
        control: CONTROL.l3,
        effect: () => direct.access(kind, address, bytes),
      });
    },
  };
}

/** One client's answers, in constant memory. Latencies are exact up to 32,767 cycles, and to four figures beyond. */
class Tally {
  private readonly latencies = createHistogram({ figures: 4 });
  private bytes = 0;

  add(bytes: number, cycles: number): void {
    this.bytes += bytes;
    this.latencies.record(cycles);
  }

  timing(client: Client, cycles: number): ClientTiming {
    const { latencies } = this;
    const [p50, p90, p99] = [50, 90, 99].map((percent) => latencies.percentile(percent));
    const latency = { p50, p90, p99, max: latencies.max };
    return { client, accesses: latencies.count, bytesPerCycle: this.bytes / cycles, latency };
  }
}
