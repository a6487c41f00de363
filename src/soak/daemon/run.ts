// A wall-clock soak of a real daemon process. In the first quarter it is killed again and again. One process then
// lives through the rest, so that a leak has time to show.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Random } from '../../gpu/random.js';
import { BANKS, PARITY_BIT, SUBBANKS } from '../../spec/geometry.js';
import { messageOf } from '../../text/refusal.js';
import { DaemonProcess, historyIn, type Installation } from './daemon-process.js';
import { type Growth, growthOf, leaksIn, type Sample } from './growth.js';
import { Receipts } from './receipts.js';

const QUERIES = ['api/v1/status', 'api/v1/events', 'api/v1/rows', 'api/v1/days', 'api/v1/registers', 'metrics'];
/** Few enough for rows to repeat, and so to take spares from each other. */
const ROWS_HIT = 32;
const MAX_LIFE_MS = 1500;
const SAMPLES = 40;
/** Bounds the receipts that are held in memory. */
const AUDIT_EVERY_MS = 10_000;

export interface DaemonSoak {
  readonly installation: Installation;
  readonly seed: number;
  readonly spanMs: number;
  /** Ends the run early. What was done is still judged. */
  readonly signal: AbortSignal;
  readonly onProgress: (events: number, kills: number) => void;
}

export interface DaemonResult {
  readonly events: number;
  readonly kills: number;
  readonly lost: number;
  readonly doubled: number;
  readonly queries: number;
  readonly seed: number;
  readonly seconds: number;
  readonly partial: boolean;
  readonly problems: readonly string[];
  readonly growth: Growth | null;
  readonly samples: readonly Sample[];
}

export async function soakDaemon(soak: DaemonSoak): Promise<DaemonResult> {
  const stateDir = mkdtempSync(join(tmpdir(), 'l3dpf-soak-'));
  try {
    return await new Run(soak, stateDir).run();
  } finally {
    rmSync(stateDir, { recursive: true, force: true });
  }
}

class Run {
  private readonly began = performance.now();
  private readonly receipts: Receipts;
  private readonly samples: Sample[] = [];
  /** Apart, so that the seed gives the same places and the same lives however the requests interleave. */
  private readonly random: Readonly<Record<'lives' | 'places', Random>>;
  private daemon: DaemonProcess | undefined;
  private kills = 0;
  private queries = 0;

  constructor(
    private readonly soak: DaemonSoak,
    private readonly stateDir: string,
  ) {
    this.receipts = new Receipts(historyIn(stateDir));
    this.random = { lives: new Random(soak.seed), places: new Random(soak.seed + 1) };
  }

  async run(): Promise<DaemonResult> {
    const { receipts, samples, soak } = this;
    try {
      await this.killOften();
      await this.keepAlive();
    } catch (error) {
      receipts.complain(messageOf(error));
    }
    await this.daemon?.kill();
    try {
      receipts.close();
    } catch (error) {
      receipts.complain(`the history cannot be read (${messageOf(error)})`);
    }
    const { events, lost, doubled } = receipts;
    const partial = soak.signal.aborted;
    if (events === 0 && !partial) receipts.complain('no injection was acknowledged');
    const growth = growthOf(samples);
    return {
      ...{ events, kills: this.kills, lost, doubled, queries: this.queries, seed: soak.seed },
      ...{ seconds: secondsSince(this.began), partial },
      ...{ problems: [...receipts.problems, ...(growth ? leaksIn(growth) : [])], growth, samples },
    };
  }

  private async killOften(): Promise<void> {
    const { spanMs, signal } = this.soak;
    do {
      const daemon = await this.start();
      await this.load(daemon, this.random.lives.below(Math.min(MAX_LIFE_MS, spanMs / 4)), () => daemon.kill());
      this.kills++;
    } while (performance.now() < this.began + spanMs / 4 && !signal.aborted);
  }

  private async keepAlive(): Promise<void> {
    const { spanMs, signal } = this.soak;
    const daemon = await this.start();
    const born = performance.now();
    const lifeMs = Math.max(this.began + spanMs - born, spanMs / 2);
    for (let sample = 1; sample <= SAMPLES && !signal.aborted; sample++) {
      const due = born + (lifeMs * sample) / SAMPLES;
      if (performance.now() >= due && sample < SAMPLES) continue;
      do {
        await this.load(daemon, Math.min(due - performance.now(), AUDIT_EVERY_MS));
        this.receipts.audit();
      } while (performance.now() < due - 1 && !signal.aborted);
      this.samples.push({ seconds: secondsSince(born), events: this.receipts.events, ...(await daemon.usage()) });
    }
    await daemon.stop();
  }

  /** The audit waits for the next daemon, so that it is the daemon that recovers the history after a kill. */
  private async start(): Promise<DaemonProcess> {
    this.daemon = await DaemonProcess.start(this.soak.installation, this.stateDir);
    this.receipts.audit();
    return this.daemon;
  }

  /** Two clients inject and two query for so long. `cutOff` comes while their requests are under way. */
  private async load(daemon: DaemonProcess, ms: number, cutOff?: () => Promise<void>): Promise<void> {
    const failures: unknown[] = [];
    const over = new AbortController();
    const signal = AbortSignal.any([over.signal, this.soak.signal]);
    const keepOn = async (action: (daemon: DaemonProcess) => Promise<void>): Promise<void> => {
      try {
        while (!signal.aborted) await action.call(this, daemon);
      } catch (error) {
        failures.push(error);
        over.abort();
      }
    };
    const clients = [this.inject, this.inject, this.query, this.query].map(keepOn);
    await sleep(Math.max(ms, 0), undefined, { signal }).catch(() => {});
    over.abort();
    await Promise.all([cutOff?.(), ...clients]);
    if (failures.length > 0) throw failures[0];
  }

  private async inject(daemon: DaemonProcess): Promise<void> {
    const { places } = this.random;
    const place = { bank: places.below(BANKS.gt2), subbank: places.below(SUBBANKS), row: places.below(ROWS_HIT) };
    let answer: string | null = null;
    try {
      answer = await daemon.request('api/v1/faults', { ...place, bit: places.below(PARITY_BIT + 1) });
    } finally {
      this.receipts.note(place, answer === null ? null : JSON.parse(answer));
    }
    this.soak.onProgress(this.receipts.events, this.kills);
  }

  private async query(daemon: DaemonProcess): Promise<void> {
    if (await daemon.request(QUERIES[this.queries % QUERIES.length])) this.queries++;
  }
}

function secondsSince(moment: number): number {
  return Number(((performance.now() - moment) / 1000).toFixed(1));
}
