// Tells a run step by step, with the time since its episode began. A star marks what is not the driver's doing.
import { describeFault } from '../../spec/faults.js';
import { hex32 } from '../../spec/field.js';
import { describeRow } from '../../spec/geometry.js';
import type { Listener, Step } from '../trace.js';
import { JOB_NAMES } from '../wording.js';
import { accessLine, batchLines, type Line } from './decode.js';

const HOST_EVENTS = {
  render: 'asks for a render reset',
  full: 'asks for a full reset',
  power: 'asks for a power cycle',
  rc6: 'lets the GPU sleep in RC6',
};

export class Story {
  /** The heading of the part that it has come to. */
  part = 'Start-up';
  private episodes = 0;
  private beganNs = 0;
  /** A poll, or a sweep over empty remap registers, is held until it ends. */
  private run: { first: Line; last: Line; times: number; nowNs: number } | undefined;

  constructor(private readonly print: (line: string) => void) {
    print(this.part);
  }

  readonly listener: Listener = (step, nowNs) => {
    if (step.kind === 'episode' || step.kind === 'quiet-phase') {
      this.end();
      this.beganNs = nowNs;
      this.part = step.kind === 'episode' ? `Episode ${++this.episodes}` : 'Quiet phase';
      this.print('');
      this.print(this.part);
    } else {
      for (const line of linesOf(step)) this.add(line, nowNs);
    }
  };

  end(): void {
    if (!this.run) return;
    const { first, last, times, nowNs } = this.run;
    const sweep = first.sweep && last.text !== first.text && first.sweep;
    const text = sweep ? `${sweep.verb} ${sweep.name} to ${last.sweep?.name} = 0` : first.text;
    const microseconds = ((nowNs - this.beganNs) / 1000).toFixed(1).padStart(9);
    this.print(`${microseconds} µs  ${text}${times > 1 && !sweep ? `, ${times} times` : ''}`);
    this.run = undefined;
  }

  private add(line: Line, nowNs: number): void {
    const { run } = this;
    if (run && (run.last.text === line.text || (line.sweep && line.sweep.verb === run.last.sweep?.verb))) {
      run.last = line;
      run.times++;
      return;
    }
    this.end();
    this.run = { first: line, last: line, times: 1, nowNs };
  }
}

export function linesOf(step: Exclude<Step, { kind: 'episode' | 'quiet-phase' }>): Iterable<Line> {
  const told = (text: string): Line[] => [{ text }];
  switch (step.kind) {
    case 'read':
    case 'write':
      return [accessLine(step.kind, step.offset, step.value)];
    case 'batch':
      return [{ text: 'submit a batch' }, ...batchLines(step.dwords)];
    case 'delay':
    case 'return':
      return [];
    case 'store':
      return told(`store an error in ${describeRow(step.error)}${step.spare === null ? '' : `, spare ${step.spare}`}`);
    case 'alarm':
      return told(`set an alarm for ${step.ns / 1000} µs`);
    case 'call':
      return told(`* the driver is called: ${step.event}`);
    case 'kernel-end':
      return told(`* the kernel of job ${step.handle} ends`);
    case 'batch-end':
      return told(step.wellFormed ? '* a batch ends' : '* a batch is abandoned at a bad command');
    case 'context-saved':
      return told(`* the latch and the remaps are saved in context ${hex32(step.image)}`);
    case 'context-restored':
      return told(`* the latch and the remaps are restored from context ${hex32(step.image)}`);
    case 'reset-start':
      return told(
        `* the engine halts for a ${step.reset} reset${step.fails ? ', which fails and will never finish' : ''}`,
      );
    case 'fault':
      return told(`* ${describeFault(step.fault)}`);
    case 'test':
      return told(`* ${describeRow(step.address)} is tested`);
    case 'host':
      return told(`* the host ${HOST_EVENTS[step.event]}`);
    case 'stall':
      return told(`* the driver stalls for ${step.ns / 1000} µs`);
    case 'death':
      return told(`* ${step.powerLoss ? 'the power fails' : 'the driver is killed'}, and a new driver starts`);
    case 'irq':
      return told(`* the interrupt line ${step.high ? 'rises' : 'falls'}`);
    case 'latched':
      return told(`* parity latches an error in ${describeRow(step.error)}`);
    case 'restored':
      return told(`* an old context brings back the error in ${describeRow(step.error)}`);
    case 'kernel':
      return told(`* the kernel of job ${step.handle} starts`);
    case 'wiped':
      return told(
        `* a ${step.by === 'power' ? 'power cycle' : `${step.by} reset`} wipes the latch, the remaps and the L3`,
      );
    case 'job':
      return told(
        `* job ${step.job.handle} is ${step.outcome === 'lost' ? '' : 'accepted, and is '}${JOB_NAMES[step.outcome]}`,
      );
    case 'violation':
      return told(`* VIOLATION of ${step.rule}: ${step.detail}`);
  }
}
