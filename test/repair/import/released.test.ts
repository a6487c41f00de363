// Release 0.1.0, in Berlin, imported each of released/logs.json into the device of that name: three errors each.
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import { findDevice } from '../../../src/history/devices.js';
import { dropErrors } from '../../../src/history/upkeep/forget.js';
import { temporaryFile } from '../../support/command.js';
import { history } from './rig.js';

const read = (name: string) => readFileSync(new URL(`released/${name}`, import.meta.url));
const LOGS: Record<string, string> = JSON.parse(read('logs.json').toString());

function released(zone = 'Europe/Berlin') {
  vi.stubEnv('TZ', zone);
  const opened = history(undefined, temporaryFile('history.db', gunzipSync(read('history.db.gz'))));
  onTestFinished(() => {
    opened.database.close();
    vi.unstubAllEnvs();
  });
  return opened;
}

test.each(['Europe/Berlin', 'Asia/Tokyo'])('none of its logs counts again in %s, even when forgotten', async (zone) => {
  const { database, add, prune } = released(zone);
  const counted = [];
  for (const [name, text] of Object.entries(LOGS)) {
    if ((await add(text, name)) > 0) counted.push(name);
    dropErrors(database, findDevice(database, name), null, 'test');
  }
  prune();
  for (const [name, text] of Object.entries(LOGS)) if ((await add(text, name)) > 0) counted.push(`${name}, again`);
  expect(counted).toEqual([]);
});

test('its errors are known in other forms too', async () => {
  const { add } = released();
  const devices = ['journal-short', 'journal-short-full', 'journal-short-unix', 'dmesg-k', 'french-short'];
  for (const device of devices) expect([device, await add(LOGS['journal-export'], device)]).toEqual([device, 0]);
});

test("the next day's errors, which it took for copies in a journal export, count", async () => {
  const { add } = released();
  const nextDay = LOGS['journal-export'].replaceAll('=17723', '=17724').replaceAll('1'.repeat(32), '2'.repeat(32));
  expect([await add(LOGS['journal-export'], 'journal-export'), await add(nextDay, 'journal-export')]).toEqual([0, 3]);
});

test('a log that it put in the simulated device counts on a real one only when that is named', async () => {
  const { run, add } = released();
  expect(await run([LOGS['sim-gt2']])).toMatchObject({ imported: 0, doubts: { simulated: 3 } });
  expect(await add(LOGS['sim-gt2'], 'csv')).toBe(3);
});
