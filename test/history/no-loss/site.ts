// A real state folder with its daemon and backups, as an operator sees them. It uses the built command and nothing else.
import { createHash } from 'node:crypto';
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { l3dpf, temporaryFolder } from '../../support/command.js';
import { startDaemon } from '../../support/daemon.js';

export const digestOf = (path: string) => createHash('sha256').update(readFileSync(path)).digest('hex');

export class Site {
  readonly root = temporaryFolder();
  readonly stateDir = join(this.root, 'state');
  readonly history = join(this.stateDir, 'history.db');
  daemon: Awaited<ReturnType<typeof startDaemon>> | null = null;

  constructor() {
    for (const folder of ['state', 'copies', 'scratch']) mkdirSync(join(this.root, folder));
  }

  async run(words: (string | number)[], options = {}) {
    const { status, stdout, stderr } = await l3dpf(words, { stateDir: this.stateDir, ...options });
    const json = words.includes('--json') && stdout !== '' ? JSON.parse(stdout) : null;
    return { status, json, said: stdout + stderr };
  }

  async start(config?: object) {
    this.daemon = await startDaemon({ stateDir: this.stateDir, config });
    return this.daemon;
  }

  async stop(signal: NodeJS.Signals = 'SIGTERM') {
    await this.daemon?.stop(signal);
    this.daemon = null;
  }

  /** One error in bank 1 sub-bank 2. Says whether it reached the history. */
  async fail(row: number) {
    const { value } = await this.daemon.get('registers/L3B1REG2');
    const spare = [value & 0xffff, value >>> 16].findIndex((half) => half === ((row << 5) | 1));
    const { detected, event } = await this.daemon.inject(1, 2, row, spare < 0 ? {} : { spare });
    if (!detected) throw new Error(`a fault in row ${row} was not detected`);
    return event !== null;
  }

  /** The operator's own, and the schedule's. */
  backups() {
    const folders = [join(this.root, 'copies'), join(this.stateDir, 'backups')].filter((folder) => existsSync(folder));
    const files = folders.flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)));
    return files.filter((path) => path.endsWith('.db'));
  }

  /** What a command that only reads must leave as it is. Any reader may make SQLite's index and an empty log. */
  files() {
    const paths = ['history.db', 'history.db-wal', 'backlog'].map((name) => join(this.stateDir, name));
    return paths.map((path) => (existsSync(path) && readFileSync(path).length > 0 ? digestOf(path) : null));
  }

  /** Each row's count, and how many events repeat another. With no daemon it reads a copy, to leave no trace. */
  read(path = this.history) {
    const copy = join(this.root, 'scratch/copy.db');
    const live = this.daemon !== null && path === this.history;
    for (const suffix of live ? [] : ['', '-wal', '-shm']) {
      rmSync(copy + suffix, { force: true });
      if (suffix !== '-shm' && existsSync(path + suffix)) copyFileSync(path + suffix, copy + suffix);
    }
    const database = new Sqlite(live ? path : copy, { readonly: true });
    try {
      const counts = "SELECT name || ' ' || row, count FROM row_counts JOIN devices ON id = device WHERE count > 0";
      const doubled = 'SELECT count(*) - count(DISTINCT json_array(device, row, time)) FROM events';
      return {
        counts: Object.fromEntries(database.prepare(counts).raw().all()) as Record<string, number>,
        doubled: database.prepare(doubled).pluck().get(),
      };
    } finally {
      database.close();
    }
  }
}
