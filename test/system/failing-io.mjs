// Runs under failing-io.c. Does one piece of work again and again, with its first I/O call failing, then its second, and
// so on until it passes untouched. Prints what each round left, for history-io-errors.test.ts to judge.
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { lockStateFolder } from '../../dist/daemon/state/lock.js';
import { Storage } from '../../dist/daemon/state/storage.js';
import { listDevices, simulatedDevice } from '../../dist/history/devices.js';
import { Connection, historyPath, openHistory } from '../../dist/history/store/database.js';
import { Store } from '../../dist/history/store/store.js';
import { backUp } from '../../dist/history/upkeep/backup.js';
import { checkHistory } from '../../dist/history/upkeep/check.js';
import { Machine } from '../../dist/machine/machine.js';
import { restoreHistory } from '../../dist/repair/restore.js';

const [work, lasting, root, released] = process.argv.slice(2);
const [template, live, killed] = ['template', 'live', 'killed'].map((name) => join(root, name));
const log = process.env.IO_FAULT_LOG;
const backupIn = (folder) => join(folder, 'backup.db');

function serve(stateDir) {
  const storage = new Storage(stateDir, { warn() {} });
  const machine = new Machine({ store: new Store(storage.disk, simulatedDevice('gt2')), calendar: Date.now });
  const tick = () => machine.ledger.catchUp();
  const fail = (row) => {
    const place = { slice: 0, bank: 1, subbank: 2 };
    const spare = machine.ledger.slots(place).indexOf(row);
    machine.inject({ ...place, row, kind: 'transient', bit: 0, ...(spare >= 0 && { spare }) });
  };
  return { storage, ledger: machine.ledger, tick, fail };
}

function copy(from, to) {
  rmSync(to, { recursive: true, force: true });
  cpSync(from, to, { recursive: true });
}

/** What the next daemon, or a restore of this backup, would find. */
function contents(path) {
  const database = openHistory(path);
  const all = (sql) => database.prepare(sql).pluck().all().join();
  const found = {
    counts: all("SELECT row || 'x' || count FROM row_counts ORDER BY row"),
    resets: all('SELECT sum(resets) FROM devices'),
    losses: all('SELECT reason FROM losses'),
    findings: checkHistory(database, listDevices(database)),
  };
  database.close();
  return found;
}

function afterRestart(stateDir) {
  new Storage(stateDir, { warn() {} }).close();
  return contents(historyPath(stateDir));
}

/** Row 100 has one error in the backup, and two in the history. `waiting` more errors of row 200 are in the backlog. */
async function prepare({ waiting = 0, kill = false } = {}) {
  mkdirSync(live);
  const { storage, fail } = serve(live);
  fail(100);
  await backUp(storage.disk.database, backupIn(live));
  fail(100);
  storage.disk.database.pragma('query_only = ON');
  for (let error = 0; error < waiting; error++) fail(200);
  if (kill) copy(live, template);
  storage.close();
  if (!kill) copy(live, template);
}

const restore = () => ({ act: () => restoreHistory(live, backupIn(live), () => lockStateFolder(live, 'alone')) });

/** `act` runs while calls fail, and `finish` once they work again. */
const WORKS = {
  recovery: {
    prepare,
    start() {
      const { storage, ledger, tick, fail } = serve(live);
      const act = () => [fail(200), tick(), fail(200)];
      return { act, unsaved: () => ledger.store.unsaved, finish: () => [tick(), storage.close()] };
    },
  },
  'recovery under a lock': {
    prepare,
    start() {
      const { storage, ledger, tick, fail } = serve(live);
      storage.disk.database.pragma('busy_timeout = 0');
      const rival = new Connection(historyPath(live)).exec('BEGIN IMMEDIATE');
      const act = () => [fail(200), rival.close(), tick(), fail(200)];
      return { act, unsaved: () => ledger.store.unsaved, finish: () => [tick(), storage.close()] };
    },
  },
  replay: {
    prepare: () => prepare({ waiting: 2, kill: true }),
    start() {
      let daemon;
      const act = () => {
        daemon = serve(live);
      };
      return { act, finish: () => [daemon?.tick(), daemon?.storage.close()] };
    },
  },
  migration: {
    prepare: () => cpSync(released, historyPath(template)),
    start: () => ({ act: () => openHistory(historyPath(live)).close() }),
  },
  backup: {
    prepare,
    start() {
      const database = openHistory(historyPath(live));
      return { act: () => backUp(database, backupIn(live)), finish: () => database.close() };
    },
  },
  restore: { prepare, start: restore },
  'restore after a kill': { prepare: () => prepare({ kill: true }), start: restore },
};

await WORKS[work].prepare();
for (let nth = 1; ; nth++) {
  copy(template, live);
  writeFileSync(log, '');
  const { act, unsaved, finish } = WORKS[work].start();
  let error = null;
  process.env.IO_FAULT = [nth, nth, lasting, constants.errno[nth % 2 ? 'EIO' : 'ENOSPC'], live].join(' ');
  try {
    await act();
  } catch ({ message }) {
    error = message;
  }
  process.env.IO_FAULT = '';
  const [failed] = readFileSync(log, 'utf8').split('\n');
  const round = { nth, failed, error, unsaved: unsaved?.() ?? 0 };
  // The files as they are now are what a kill would leave.
  copy(live, killed);
  finish?.();
  round.leftovers = readdirSync(live).filter((name) => /partial|incoming/.test(name));
  [round.killed, round.finished] = [killed, live].map(afterRestart);
  if (existsSync(backupIn(killed))) round.backup = contents(backupIn(killed));
  console.log(JSON.stringify(round));
  if (!failed) break;
}
