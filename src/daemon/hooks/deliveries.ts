import { createHash } from 'node:crypto';
import type { Logger } from 'pino';
import { z } from 'zod';
import { messageOf } from '../../text/refusal.js';
import type { HookConfig } from '../config.js';
import { StateFile } from '../state/state-file.js';

const news = z.object({
  time: z.number(),
  device: z.string(),
  health: z.string().optional(),
  reasons: z.string().optional(),
});
type News = z.output<typeof news>;

/** The last news that each health or rate hook took with success, kept across restarts. */
export class Deliveries {
  private readonly file: StateFile<Record<string, News>>;
  private readonly news: Record<string, News> = {};

  constructor(stateDir: string, configs: readonly HookConfig[], log: Logger) {
    this.file = new StateFile(stateDir, 'hooks.json', 'heard', z.record(z.string(), news));
    try {
      const stored = this.file.load() ?? {};
      for (const key of configs.map(keyOf)) if (key in stored) this.news[key] = stored[key];
    } catch (error) {
      log.warn(`what the hooks have been told is unknown: ${messageOf(error)}`);
    }
  }

  lastTo(config: HookConfig): News | undefined {
    return this.news[keyOf(config)];
  }

  /** With no `news`, the hook counts as told of nothing. */
  note(config: HookConfig, news?: Omit<News, 'time'>): void {
    const key = keyOf(config);
    if (news) this.news[key] = { ...news, time: Date.now() };
    else if (key in this.news) delete this.news[key];
    else return;
    this.file.save(this.news);
  }
}

/** A digest, because a hook's arguments may hold secrets. */
function keyOf({ timeout: _, ...config }: HookConfig): string {
  return createHash('sha256').update(JSON.stringify(config)).digest('hex').slice(0, 16);
}
