// A run in the Trace Event format, for Perfetto. Each track has one slice open at a time, since slices must nest.
import type { Listener, Step } from '../trace.js';
import { linesOf } from './story.js';

const TRACKS = ['Episodes', 'Host', 'Driver', 'Interrupt line', 'Render engine', 'Faults and errors', 'Jobs'] as const;
type Track = (typeof TRACKS)[number];

/** Episodes may be years apart and last microseconds, so the idle time between them is cut to this. */
const GAP_NS = 20_000;
const PID = 1;

const TRACK_OF: Partial<Record<Step['kind'], Track>> = {
  ...{ read: 'Driver', write: 'Driver', batch: 'Driver', store: 'Driver', alarm: 'Driver', stall: 'Driver' },
  ...{ fault: 'Faults and errors', test: 'Faults and errors', latched: 'Faults and errors' },
  ...{ restored: 'Faults and errors', job: 'Jobs', wiped: 'Render engine', 'batch-end': 'Render engine' },
  ...{ 'context-saved': 'Render engine', 'context-restored': 'Render engine' },
};

export class TraceEvents {
  private readonly events: object[];
  private readonly open = new Set<Track>();
  private skippedNs = 0;
  private atNs = 0;
  private episodes = 0;

  constructor(title: string) {
    const name = (kind: string, name: string, tid: number): object => ({
      ph: 'M',
      name: kind,
      pid: PID,
      tid,
      args: { name },
    });
    this.events = [name('process_name', title, PID), ...TRACKS.map((track) => name('thread_name', track, idOf(track)))];
    this.begin('Episodes', 'Start-up');
  }

  readonly listener: Listener = (step, nowNs) => {
    if (step.kind === 'episode' || step.kind === 'quiet-phase') {
      this.end('Episodes');
      this.skippedNs = Math.max(this.skippedNs, nowNs - this.atNs - GAP_NS);
    }
    this.atNs = Math.max(this.atNs, nowNs - this.skippedNs);
    this.add(step);
  };

  /** Ends what is still open. */
  text(): string {
    for (const track of TRACKS) this.end(track);
    const events = this.events.map((event) => JSON.stringify(event)).join(',\n');
    return `{"displayTimeUnit":"ns","traceEvents":[\n${events}\n]}\n`;
  }

  private add(step: Step): void {
    if (step.kind === 'episode') this.begin('Episodes', `Episode ${++this.episodes}`, { atMs: step.episode.atMs });
    else if (step.kind === 'quiet-phase') this.begin('Episodes', 'Quiet phase');
    else if (step.kind === 'call') this.begin('Driver', step.event);
    else if (step.kind === 'return') this.end('Driver');
    else if (step.kind === 'irq' && step.high) this.begin('Interrupt line', 'high');
    else if (step.kind === 'irq') this.end('Interrupt line');
    else if (step.kind === 'kernel') this.begin('Render engine', `job ${step.handle}`);
    else if (step.kind === 'kernel-end') this.end('Render engine');
    else if (step.kind === 'reset-start') {
      this.begin('Render engine', `${step.reset} reset${step.fails ? ', which fails' : ''}`);
    } else {
      if (step.kind === 'death') this.end('Driver');
      if (step.kind === 'wiped') this.end('Render engine');
      const [name, ...commands] = [...linesOf(step)].map(({ text }) => text.replace(/^\* |^ +/, ''));
      // The violation's mark crosses all the tracks.
      const more = {
        name,
        s: step.kind === 'violation' ? 'p' : 't',
        args: commands.length > 0 ? { commands } : undefined,
      };
      if (name !== undefined) this.emit('i', TRACK_OF[step.kind] ?? 'Host', more);
    }
  }

  private begin(track: Track, name: string, args?: object): void {
    this.end(track);
    this.open.add(track);
    this.emit('B', track, { name, args });
  }

  private end(track: Track): void {
    if (this.open.delete(track)) this.emit('E', track, {});
  }

  private emit(ph: 'B' | 'E' | 'i', track: Track, more: object): void {
    this.events.push({ ph, ts: Math.round(this.atNs) / 1000, pid: PID, tid: idOf(track), ...more });
  }
}

function idOf(track: Track): number {
  return TRACKS.indexOf(track) + 1;
}
