import type { Logger } from 'pino';
import { grouped } from '../text/numbers.js';

const WINDOW_MS = 60_000;
const LINES_PER_WINDOW = 10;

/** Keeps one kind of line from flooding the log: a few each minute, and then one that counts the rest. */
export class Throttle {
  private lines = 0;
  private window: NodeJS.Timeout | undefined;

  constructor(
    private readonly log: Logger,
    /** What the lines are about, in the plural. */
    private readonly subject: string,
  ) {}

  write(level: 'info' | 'warn' | 'error', fields: object, message: string): void {
    this.window ??= setTimeout(() => this.flush(), WINDOW_MS).unref();
    if (++this.lines <= LINES_PER_WINDOW) this.log[level](fields, message);
  }

  flush(): void {
    const suppressed = this.lines - LINES_PER_WINDOW;
    if (suppressed > 0) this.log.warn({ suppressed }, `${this.subject} left out of the log: ${grouped(suppressed)}`);
    clearTimeout(this.window);
    this.window = undefined;
    this.lines = 0;
  }
}
