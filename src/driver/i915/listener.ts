import { setImmediate as breathe, setTimeout as sleep } from 'node:timers/promises';
import { decoded, reasonFor, splitLines } from '../../formats/text.js';
import { type Uevent, UeventParser } from '../../formats/uevent.js';
import type { Notices } from './notices.js';
import type { Source } from './sources.js';

const FIRST_RETRY_MS = 100;
const LAST_RETRY_MS = 5000;
/** An event with no blank line after it is taken to be whole after this silence. */
const SILENCE_MS = 1000;

/** Follows a source of uevents, and opens it again whenever it fails. */
export class Listener {
  /** Why no uevents are being heard, or null when they are. */
  trouble: string | null = null;
  private readonly stopping = new AbortController();
  private running: Promise<void> | undefined;

  constructor(
    private readonly source: Source,
    private readonly notices: Notices,
    private readonly onUevent: (uevent: Uevent) => void,
  ) {}

  /** Returns once it is listening, or has failed to for the first time. */
  start(): Promise<void> {
    return new Promise((settled) => {
      this.running = this.run(settled);
    });
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.running;
  }

  private async run(settled: () => void): Promise<void> {
    const { signal } = this.stopping;
    const { name, kind } = this.source;
    const onOpen = (): void => {
      if (this.trouble) this.notices.info(`listening to ${name} again`);
      this.trouble = null;
      settled();
    };
    for (let pause = FIRST_RETRY_MS; !signal.aborted; pause = Math.min(2 * pause, LAST_RETRY_MS)) {
      const began = performance.now();
      const cause = await this.listen(onOpen).then(() => 'it has ended', reasonFor);
      settled();
      if (signal.aborted) return;
      const trouble = `not listening for errors: ${name}: ${cause}`;
      if (trouble !== this.trouble) this.notices.warn(trouble);
      this.trouble = trouble;
      if (kind === 'stdin') return;
      if (performance.now() - began > LAST_RETRY_MS) pause = FIRST_RETRY_MS;
      await sleep(pause, undefined, { signal }).catch(() => {});
    }
  }

  private async listen(onOpen: () => void): Promise<void> {
    const { signal } = this.stopping;
    const parser = new UeventParser();
    const deliver = (uevent: Uevent | null): void => {
      if (uevent && !signal.aborted) this.onUevent(uevent);
    };
    let line = 0;
    let silence: NodeJS.Timeout | undefined;
    try {
      for await (const lines of splitLines(decoded(this.source.read(signal, onOpen)), this.source.name)) {
        clearTimeout(silence);
        for (const text of lines) {
          const uevent = parser.push(text, ++line);
          deliver(uevent);
          // In a storm, the API and the signals get their turn between two errors.
          if (uevent) await breathe();
        }
        silence = setTimeout(() => deliver(parser.endIfWhole()), SILENCE_MS);
      }
    } finally {
      clearTimeout(silence);
      deliver(parser.endIfWhole());
    }
  }
}
