import type { Job } from '../../driver/mmio/job-queue.js';
import type { Gpu } from '../../gpu/gpu.js';
import { Random } from '../../gpu/random.js';
import { CONTEXT_IMAGE_BYTES } from '../../spec/commands.js';
import { LINE_BYTES, LINE_WORDS, SETS, SLM_BYTES_PER_HALF_SLICE } from '../../spec/geometry.js';
import { FlatMemory } from './flat-memory.js';
import { type Buffers, compute, rendering, SETUP_LINES } from './kernels.js';
import { type JobPlan, WHOLE_L3_LINES } from './plan.js';

/** The driver accepted the job and its output is right, or is wrong; or the driver gave it up. */
export type Outcome = 'correct' | 'corrupt' | 'failed';

export interface FinishedJob {
  readonly plan: JobPlan;
  /** The handle that its kernel ran under. Handles are used again. */
  readonly handle: number;
  readonly outcome: Outcome;
}

const KERNELS = { rendering, compute };
const FIRST_CONTEXT = 0x0010_0000;
const FIRST_ARENA = 0x1000_0000;
const ARENA_BYTES = 4 * WHOLE_L3_LINES * LINE_BYTES;

/** The program on the CPU: it fills a job's buffers, and afterwards compares the output with the right answer. */
export class Client {
  /** The jobs that have not finished, oldest first, by handle. Each handle has its own arena of memory. */
  readonly unfinished = new Map<number, Job>();

  constructor(
    private readonly gpu: Gpu,
    private readonly onFinish: (job: FinishedJob) => void,
  ) {}

  prepare(plan: JobPlan): Job {
    let handle = 0;
    while (this.unfinished.has(handle)) handle++;
    const buffers = this.layOut(plan, FIRST_ARENA + handle * ARENA_BYTES);
    const words = this.fill(buffers, plan.seed);
    const kernel = KERNELS[plan.kernel];
    this.gpu.kernels.set(handle, (l3) => kernel(l3, buffers));
    const judge = (): Outcome => {
      for (const _ of kernel(new FlatMemory(words, buffers.setup, buffers.localLines), buffers));
      return this.outputEquals(buffers, words) ? 'correct' : 'corrupt';
    };
    const job: Job = {
      context: FIRST_CONTEXT + plan.context * CONTEXT_IMAGE_BYTES,
      allocation: plan.allocation,
      kernel: handle,
      finish: (accepted) => {
        this.unfinished.delete(handle);
        this.onFinish({ plan, handle, outcome: accepted ? judge() : 'failed' });
      },
    };
    this.unfinished.set(handle, job);
    return job;
  }

  private layOut({ kernel, allocation, lines }: JobPlan, setup: number): Buffers {
    const { banks } = this.gpu;
    const input = setup + SETUP_LINES * LINE_BYTES;
    const urbLines = allocation.ways.urb * SETS * banks;
    const slmLines = ((banks / 2) * SLM_BYTES_PER_HALF_SLICE) / LINE_BYTES;
    const localLines = Math.min(lines, kernel === 'rendering' ? urbLines : slmLines);
    return { setup, input, output: input + lines * LINE_BYTES, lines, localLines };
  }

  /** Writes the seeded input to graphics memory, and gives a copy with room for the output. */
  private fill({ setup, lines }: Buffers, seed: number): Uint32Array {
    const random = new Random(seed);
    const words = new Uint32Array((SETUP_LINES + 2 * lines) * LINE_WORDS);
    for (let word = 0; word < (SETUP_LINES + lines) * LINE_WORDS; word++) {
      words[word] = random.uint32();
      this.gpu.memory.write(setup + 4 * word, words[word]);
    }
    return words;
  }

  private outputEquals({ setup, output }: Buffers, right: Uint32Array): boolean {
    for (let word = (output - setup) / 4; word < right.length; word++) {
      if (this.gpu.memory.read(setup + 4 * word) !== right[word]) return false;
    }
    return true;
  }
}
