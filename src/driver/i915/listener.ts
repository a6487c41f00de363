import { setTimeout as sleep, setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { decoded, reasonFor, splitLines } from '../../formats/text.js';
import { type Uevent, UeventParser } from '../../formats/uevent.js';
import type { Notices, Source } from './host.js';

const FIRST_RETRY_MS = 100;
const LAST_RETRY_MS = 5000;
/** An event with no blank line after it is taken to be whole after this silence. */
const SILENCE_MS = 1000;

/** An `old` uevent was in its file before the daemon started. */
type OnUevent = (uevent: Uevent, old: boolean) => void;

/** Follows a source of uevents, and opens it again whenever it fails. */
export class Listener {
  /** Why no uevents are being heard, or null when they are. */
  trouble: string | null = null;
  private readonly stopping = new AbortController();
  /** Read from the source, and not yet delivered. */
  private readonly waiting: Parameters<OnUevent>[] = [];

  constructor(
    private readonly source: Source,
    private readonly notices: Notices,
    private readonly onUevent: OnUevent,
  ) {}

  start(): void {
    void this.run();
  }

  /** Delivers what has been read, and nothing afterwards. */
  stop(): void {
    this.stopping.abort();
    for (const next of this.waiting.splice(0)) this.onUevent(...next);
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    const { kind } = this.source;
    for (let pause = FIRST_RETRY_MS; !signal.aborted; pause = Math.min(2 * pause, LAST_RETRY_MS)) {
      const began = performance.now();
      // A file ends only by being rotated, which is no trouble.
      const cause = await this.listen().then(() => (kind === 'file' ? null : 'it has ended'), reasonFor);
      if (signal.aborted) return;
      if (cause !== null) this.onFailure(cause);
      if (kind === 'stdin') return;
      if (cause === null || performance.now() - began > LAST_RETRY_MS) pause = FIRST_RETRY_MS;
      await sleep(pause, undefined, { signal }).catch(() => {});
    }
  }

  private async listen(): Promise<void> {
    const chunks = this.source.read(this.stopping.signal, () => this.onOpen());
    const parser = new UeventParser();
    let line = 0;
    let silence: NodeJS.Timeout | undefined;
    const onPause = (unfinished: string): void => {
      clearTimeout(silence);
      silence = setTimeout(() => this.deliver([parser.endIfWhole(unfinished)]), SILENCE_MS);
    };
    try {
      for await (const lines of splitLines(decoded(chunks), this.source.name, onPause)) {
        clearTimeout(silence);
        await this.deliver(lines.map((text) => parser.push(text, ++line)));
      }
    } finally {
      clearTimeout(silence);
      await this.deliver([parser.endIfWhole()]);
    }
  }

  private onFailure(cause: string): void {
    const trouble = `not listening for errors: ${this.source.name}: ${cause}`;
    if (trouble !== this.trouble) this.notices.warn(trouble);
    this.trouble = trouble;
  }

  private onOpen(): void {
    if (this.trouble) this.notices.info(`listening to ${this.source.name} again`);
    this.trouble = null;
  }

  /** In a storm, the API and the signals get their turn between two errors. */
  private async deliver(uevents: readonly (Uevent | null)[]): Promise<void> {
    if (this.stopping.signal.aborted) return;
    for (const uevent of uevents) if (uevent) this.waiting.push([uevent, this.source.behind ?? false]);
    for (let next = this.waiting.shift(); next; next = this.waiting.shift()) {
      this.onUevent(...next);
      await yieldToEventLoop();
    }
  }
}
