import type { Logger } from 'pino';
import { isoTime } from '../../history/event.js';
import type { Health } from '../../history/health.js';
import type { Recovery } from '../../repair/recovery-report.js';
import type { Location } from '../../spec/geometry.js';
import type { HookConfig } from '../config.js';
import type { HealthNews } from '../health-watch.js';
import { Throttle } from '../throttle.js';
import { Deliveries } from './deliveries.js';
import { HOOK_OUTCOMES, Hook, type HookEnding, type HookOutcome } from './hook.js';
import { programProblem } from './program.js';
import { Rate } from './rate.js';
import type { CountedError, RecentErrors } from './recent-errors.js';

type Facts = Readonly<Record<string, string | number | null>>;
type RateConfig = Extract<HookConfig, { on: 'rate' }>['rate'];

interface Remap extends Location {
  readonly spare: number | null;
  readonly displaced: number | null;
}

interface RateHook extends RateConfig {
  readonly hook: Hook;
  readonly rate: Rate;
}

/** Decides which hooks run, and what their environment tells them. */
export class Hooks {
  readonly runs = new Map<HookOutcome, number>(HOOK_OUTCOMES.map((outcome) => [outcome, 0]));
  private readonly hooks: Hook[];
  private readonly deliveries: Deliveries;
  private readonly failures: Throttle;
  private rates: RateHook[] = [];
  /** Empty until the daemon has one. */
  private device = '';

  constructor(configs: readonly HookConfig[], stateDir: string, log: Logger) {
    this.failures = new Throttle(log, 'hook failures');
    this.deliveries = new Deliveries(stateDir, configs, log);
    this.hooks = configs.map((config) => new Hook(config, (ending) => this.noteEnd(config, ending)));
  }

  /** Tells of what came about while no daemon ran, or while these hooks were not configured. */
  onStart(device: string, news: HealthNews, recent: RecentErrors): void {
    const { health } = news;
    this.device = device;
    for (const hook of this.on('health')) {
      const previous = this.deliveries.lastTo(hook.config)?.health;
      if (health === 'failing' || (previous ?? health) !== health) this.tellHealth(hook, news, previous);
    }
    this.rates = this.hooks.flatMap((hook) => {
      if (hook.config.on !== 'rate') return [];
      const { errors, spanMs } = hook.config.rate;
      const told = this.deliveries.lastTo(hook.config);
      const tripped = told?.device === device && Math.abs(Date.now() - told.time) < spanMs;
      return { ...hook.config.rate, hook, rate: new Rate(errors, spanMs, recent(errors, spanMs).times, tripped) };
    });
    this.onHistoryChange(recent);
  }

  /** A service manager tries again and again, so a hook hears of each cause once. Resolves when the hooks have run. */
  async onFailedStart(cause: string): Promise<void> {
    const reason = `the daemon cannot start: ${cause}`;
    const news = { health: 'failing', reasons: [reason], acknowledgedReasons: [] } as const;
    for (const hook of this.on('health')) {
      const told = this.deliveries.lastTo(hook.config);
      if (told?.reasons !== reason) this.tellHealth(hook, news, told?.health);
    }
    await Promise.all(this.hooks.map((hook) => hook.idle()));
  }

  onError(recovery: Recovery): void {
    const error = { ...recovery, time: isoTime(recovery.time), onSpare: recovery.failedSpare !== null };
    for (const hook of this.on('error')) this.fire(hook, errorFacts(error));
    for (const each of this.rates) if (each.rate.count(recovery.time ?? Date.now())) this.tellRate(each, error);
  }

  /** Another program has added errors, or taken some away. */
  onHistoryChange(recent: RecentErrors): void {
    for (const each of this.rates) {
      const { times, latest } = recent(each.errors, each.spanMs);
      if (each.rate.recount(times) && latest) this.tellRate(each, latest);
      else if (!each.rate.tripped) this.deliveries.note(each.hook.config);
    }
  }

  onRemap(remap: Remap): void {
    for (const hook of this.on('remap')) this.fire(hook, { ...placeFacts(remap), DISPLACED: remap.displaced });
  }

  onHealth(news: HealthNews, previous: Health): void {
    for (const hook of this.on('health')) this.tellHealth(hook, news, previous);
  }

  /** One for each hook that cannot be started, or whose last run failed. */
  warnings(): string[] {
    return this.hooks.flatMap(({ config, failure }) => {
      return programProblem(config) ?? (failure ? `the ${config.on} hook ${config.run[0]} failed: ${failure}` : []);
    });
  }

  async stop(): Promise<void> {
    await Promise.all(this.hooks.map((hook) => hook.stop()));
    this.failures.flush();
  }

  private on(kind: HookConfig['on']): Hook[] {
    return this.hooks.filter(({ config }) => config.on === kind);
  }

  private tellHealth(hook: Hook, news: HealthNews, previous: string | undefined): void {
    const { health } = news;
    const [reasons, acknowledged] = [news.reasons.join('\n'), news.acknowledgedReasons.join('\n')];
    const facts = {
      HEALTH: health,
      PREVIOUS_HEALTH: previous ?? null,
      REASONS: reasons,
      ACKNOWLEDGED_REASONS: acknowledged,
    };
    this.fire(hook, facts, () => this.deliveries.note(hook.config, { device: this.device, health, reasons }));
  }

  private tellRate({ hook, text }: RateHook, error: CountedError): void {
    this.deliveries.note(hook.config);
    this.fire(hook, { ...errorFacts(error), RATE: text }, () =>
      this.deliveries.note(hook.config, { device: this.device }),
    );
  }

  private fire(hook: Hook, facts: Facts, onDelivered?: () => void): void {
    const all = Object.entries({ HOOK: hook.config.on, DEVICE: this.device, ...facts });
    const variables = Object.fromEntries(all.map(([name, value]) => [`L3DPF_${name}`, String(value ?? '')]));
    hook.fire({ variables, onDelivered });
  }

  private noteEnd({ on, run: [program] }: HookConfig, { outcome, cause, said }: HookEnding): void {
    this.runs.set(outcome, (this.runs.get(outcome) ?? 0) + 1);
    if (outcome === 'done') return;
    const detail = said ? `${cause}, ${JSON.stringify(said)}` : cause;
    this.failures.write('warn', { hook: on, program, outcome }, `${on} hook ${program} ${outcome}: ${detail}`);
  }
}

function placeFacts({ slice, bank, subbank, row, spare }: Omit<Remap, 'displaced'>): Facts {
  return { SLICE: slice, BANK: bank, SUBBANK: subbank, ROW: row, SPARE: spare };
}

function errorFacts(error: CountedError): Facts {
  const { id, time, count, onSpare, action } = error;
  return { ...placeFacts(error), EVENT: id, TIME: time, COUNT: count, ON_SPARE: Number(onSpare), ACTION: action };
}
