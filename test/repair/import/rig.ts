import { readLog } from '../../../src/formats/logs/read.js';
import { findDevice, listDevices, useDevice } from '../../../src/history/devices.js';
import { listEvents } from '../../../src/history/queries/events.js';
import { listRows } from '../../../src/history/queries/rows.js';
import { IN_MEMORY, openHistory } from '../../../src/history/store/database.js';
import { ConnectionDisk } from '../../../src/history/store/disk.js';
import { Store } from '../../../src/history/store/store.js';
import { pruneEvents } from '../../../src/history/upkeep/prune.js';
import { type ImportOptions, importStaged } from '../../../src/repair/import/import.js';
import { pruneImportRecords } from '../../../src/repair/import/prune.js';
import { StagingTable } from '../../../src/repair/import/staging.js';
import { Ledger } from '../../../src/repair/ledger.js';
import { chunksOf } from '../../support/logs.js';

export const CARD = { name: '0000:00:02.0', backend: 'i915', slices: 1, banks: 4 } as const;

export function history(description?, path = IN_MEMORY) {
  const database = openHistory(path);
  if (description) useDevice(database, description);
  async function run(texts, { hosts = [], ...options } = {} as ImportOptions & { hosts?: string[] }) {
    const staging = new StagingTable(hosts);
    try {
      for (const text of texts) {
        staging.startFile('log');
        await readLog(chunksOf(text), 'log', staging);
      }
      staging.hosts.check('log');
      return importStaged(database, staging, options);
    } finally {
      staging.close();
    }
  }
  return {
    database,
    run,
    add: async (text, device?) => (await run([text], { device })).imported,
    record(row, time, failedSpare = null, foundBy = 'poll') {
      const ledger = new Ledger(new Store(new ConnectionDisk(database), findDevice(database)), () => time);
      ledger.record({ slice: 0, bank: 1, subbank: 2, row, raw: null, foundBy, failedSpare, reset: null });
    },
    exported() {
      const { name, backend } = findDevice(database);
      return JSON.stringify(
        listEvents(database, findDevice(database)).map((event) => ({ ...event, device: name, backend })),
      );
    },
    prune: (keepTotal = 0) => [...pruneEvents(database, { keepTotal }), ...pruneImportRecords(database)],
    rows: (name?) => listRows(database, findDevice(database, name)).map(({ row, count, spare }) => [row, count, spare]),
    devices: () => listDevices(database).map(({ name, backend }) => `${name} ${backend}`),
  };
}
