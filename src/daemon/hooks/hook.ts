import type { HookConfig } from '../config.js';
import { type Ending, runCommand, type Variables } from './command.js';

export const HOOK_OUTCOMES = ['done', 'failed', 'timed-out', 'dropped'] as const;
export type HookOutcome = (typeof HOOK_OUTCOMES)[number];

const MOST_WAITING = 32;
const GRACE_MS = 1000;

/** One hook's runs: one at a time and in order, so that a hook that hangs holds up no other. */
export class Hook {
  private readonly waiting: Variables[] = [];
  private readonly stopping = new AbortController();
  private working: Promise<void> | undefined;

  constructor(
    readonly config: HookConfig,
    private readonly onEnd: (ending: Ending | { outcome: 'dropped'; detail: string }) => void,
  ) {}

  /** When too many wait the oldest is dropped, for the latest news matters most. */
  fire(variables: Variables): void {
    if (this.waiting.push(variables) > MOST_WAITING) {
      this.waiting.shift();
      this.onEnd({ outcome: 'dropped', detail: `${MOST_WAITING} runs were waiting` });
    }
    this.working ??= this.work();
  }

  async stop(): Promise<void> {
    const grace = setTimeout(() => this.stopping.abort(), GRACE_MS);
    await this.working;
    clearTimeout(grace);
  }

  private async work(): Promise<void> {
    const { signal } = this.stopping;
    for (let next = this.waiting.shift(); next && !signal.aborted; next = this.waiting.shift()) {
      this.onEnd(await runCommand(this.config.run, next, this.config.timeout, signal));
    }
    this.working = undefined;
  }
}
