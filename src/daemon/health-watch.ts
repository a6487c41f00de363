import type { Logger } from 'pino';
import { type Health, type Judgement, keyOf, type Reasons, reasonsOf } from '../history/health.js';
import { listReasons } from './status.js';
import { Throttle } from './throttle.js';

export type HealthNews = Reasons & { readonly health: Health };

/** Tells the log and the hooks of each change of health, and of each new cause while it is failing. */
export class HealthWatch {
  private readonly lines: Throttle;

  constructor(
    private last: Judgement,
    private readonly onNews: (news: HealthNews, previous: Health) => void,
    log: Logger,
  ) {
    this.lines = new Throttle(log, 'changes of health');
    if (last.causes.length > 0) this.log(`health is ${last.health} at start-up`);
  }

  get news(): HealthNews {
    return { health: this.last.health, ...reasonsOf(this.last.causes) };
  }

  review(now: Judgement): void {
    const { health: previous, causes } = this.last;
    const known = new Set(causes.map(keyOf));
    this.last = now;
    if (now.health === previous && now.causes.every((cause) => cause.acknowledged || known.has(keyOf(cause)))) return;
    this.log(`health is ${now.health === previous ? 'still' : 'now'} ${now.health}`, previous);
    this.onNews(this.news, previous);
  }

  stop(): void {
    this.lines.flush();
  }

  private log(opening: string, previous?: Health): void {
    const { news } = this;
    const { health } = news;
    this.lines.write(
      health === 'failing' ? 'error' : 'info',
      { health, previous },
      [opening, ...listReasons(news)].join('; '),
    );
  }
}
