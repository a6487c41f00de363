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
  /** Read from the source, and not yet delivered. */
  private readonly waiting: Uevent[] = [];

  constructor(
    private readonly source: Source,
    private readonly notices: Notices,
    private readonly onUevent: (uevent: Uevent) => void,
  ) {}

  start(): void {
    void this.run();
  }

  /** Delivers what has been read, and nothing afterwards. */
  stop(): void {
    this.stopping.abort();
    for (const uevent of this.waiting.splice(0)) this.onUevent(uevent);
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    const { name, kind } = this.source;
    for (let pause = FIRST_RETRY_MS; !signal.aborted; pause = Math.min(2 * pause, LAST_RETRY_MS)) {
      const began = performance.now();
      const cause = await this.listen().then(() => 'it has ended', reasonFor);
      if (signal.aborted) return;
      const trouble = `not listening for errors: ${name}: ${cause}`;
      if (trouble !== this.trouble) this.notices.warn(trouble);
      this.trouble = trouble;
      if (kind === 'stdin') return;
      if (performance.now() - began > LAST_RETRY_MS) pause = FIRST_RETRY_MS;
      await sleep(pause, undefined, { signal }).catch(() => {});
    }
  }

  private async listen(): Promise<void> {
    const chunks = this.source.read(this.stopping.signal, () => this.onOpen());
    const parser = new UeventParser();
    let line = 0;
    let silence: NodeJS.Timeout | undefined;
    try {
      for await (const lines of splitLines(decoded(chunks), this.source.name)) {
        clearTimeout(silence);
        await this.deliver(lines.map((text) => parser.push(text, ++line)));
        silence = setTimeout(() => this.deliver([parser.endIfWhole()]), SILENCE_MS);
      }
    } finally {
      clearTimeout(silence);
      await this.deliver([parser.endIfWhole()]);
    }
  }

  private onOpen(): void {
    if (this.trouble) this.notices.info(`listening to ${this.source.name} again`);
    this.trouble = null;
  }

  /** In a storm, the API and the signals get their turn between two errors. */
  private async deliver(uevents: readonly (Uevent | null)[]): Promise<void> {
    if (this.stopping.signal.aborted) return;
    this.waiting.push(...uevents.filter((uevent) => uevent !== null));
    for (let uevent = this.waiting.shift(); uevent; uevent = this.waiting.shift()) {
      this.onUevent(uevent);
      await breathe();
    }
  }
}
