import type { HookConfig } from '../config.js';
import { type Ending, runCommand, type Variables } from './command.js';

export const HOOK_OUTCOMES = ['done', 'failed', 'timed-out', 'dropped'] as const;
export type HookOutcome = (typeof HOOK_OUTCOMES)[number];
export type HookEnding = Omit<Ending, 'outcome'> & { readonly outcome: HookOutcome };

const MAX_WAITING = 32;
/** One import can give out every spare at once, and a later remap does not stand in for an earlier one. */
const MAX_REMAPS_WAITING = 1000;
const GRACE_MS = 1000;
const FIRST_RETRY_MS = 60_000;
const LONGEST_RETRY_MS = 3_600_000;

interface Call {
  readonly variables: Variables;
  /** A call that has this must get through: it is made again until it succeeds, or a newer one takes its place. */
  readonly onDelivered?: () => void;
}

/** One hook's runs: one at a time and in order, so that a hook that hangs holds up no other. */
export class Hook {
  /** Why the last run failed; null if it did not. */
  failure: string | null = null;
  private readonly waiting: Call[] = [];
  private readonly stopping = new AbortController();
  private working: Promise<void> | undefined;
  private retry: NodeJS.Timeout | undefined;
  private retryMs = FIRST_RETRY_MS;

  constructor(
    readonly config: HookConfig,
    private readonly onEnd: (ending: HookEnding) => void,
  ) {}

  /** When too many wait the oldest is dropped, for the latest news matters most. */
  fire(call: Call): void {
    if (this.stopping.signal.aborted) return;
    clearTimeout(this.retry);
    const limit = this.config.on === 'remap' ? MAX_REMAPS_WAITING : MAX_WAITING;
    if (this.waiting.push(call) > limit) {
      this.waiting.shift();
      this.onEnd({ outcome: 'dropped', cause: `${limit} runs were waiting`, said: '' });
    }
    this.working ??= this.work();
  }

  async idle(): Promise<void> {
    await this.working;
  }

  async stop(): Promise<void> {
    const grace = setTimeout(() => this.stopping.abort(), GRACE_MS);
    await this.working;
    clearTimeout(grace);
    clearTimeout(this.retry);
  }

  private async work(): Promise<void> {
    const { signal } = this.stopping;
    for (let call = this.waiting.shift(); call && !signal.aborted; call = this.waiting.shift()) {
      const ending = await runCommand(this.config.run, call.variables, this.config.timeout, signal);
      this.failure = ending.outcome === 'done' ? null : ending.cause;
      if (this.failure === null) {
        this.retryMs = FIRST_RETRY_MS;
        call.onDelivered?.();
      } else if (call.onDelivered && this.waiting.length === 0) this.retryLater(call);
      this.onEnd(ending);
    }
    this.working = undefined;
  }

  private retryLater(call: Call): void {
    this.retry = setTimeout(() => this.fire(call), this.retryMs);
    this.retryMs = Math.min(2 * this.retryMs, LONGEST_RETRY_MS);
  }
}
