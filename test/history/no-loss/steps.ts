// The steps of the model-based test. Each does one thing to a real state folder, and the same to the model.
import { execFileSync, spawnSync } from 'node:child_process';
import {
  copyFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import Sqlite from 'better-sqlite3';
import { expect } from 'vitest';
import { ROOT } from '../../support/command.js';
import { eventually } from '../../support/daemon.js';
import { type Contents, countsOf, EMPTY, lacking, type Model, without } from './model.js';
import { digestOf, type Site } from './site.js';

/** A limit on the size of files stands in for a full disk. */
export const CAN_FILL_DISK = spawnSync('prlimit', ['--version']).status === 0;
const FULL = '--fsize=6000:unlimited';
const ADMITS_LOSS = /too low|left the counts|salvaged history lacks|(is|may be) lost/;
const total = (counts: object) => Object.values(counts).reduce((a, b) => a + b, 0);
const backupPath = (site: Site, name: string) => join(site.root, `copies/${name}.db`);
const knownBackup = (model: Model, path: string) => existsSync(path) && model.backups.get(digestOf(path));

/** The rule. It holds after every step. */
export function checkRule(model: Model, site: Site) {
  if (model.present) {
    const counts = countsOf(model.history.errors);
    expect(site.read(), 'each error is in the history once').toEqual({ counts, doubled: 0 });
  }
  const digests = site.backups().map(digestOf);
  const left = digests.flatMap((digest) => model.backups.get(digest) ?? []);
  for (const [digest, gone] of model.backups) {
    if (digests.includes(digest)) continue;
    const covered = left.some((other) => lacking(gone, other).certain.length === 0);
    expect(covered, 'a backup goes only if another has its errors').toBe(true);
    model.backups.delete(digest);
  }
  const names = [site.stateDir, join(site.root, 'copies')].flatMap((folder) => readdirSync(folder));
  expect(
    names.filter((name) => /\.db.*\.(partial|incoming)/.test(name)),
    'nothing is left half made',
  ).toEqual([]);
}

/** The product has said that errors are gone or in doubt, and not which. The model goes on from what is there. */
function acceptCounts(model: Model, site: Site) {
  const { counts } = site.read();
  const errors = Object.entries(counts).flatMap(([place, count]) =>
    Array.from({ length: count }, () => model.newError(place)),
  );
  model.change({ errors, logs: null });
  for (const path of site.backups()) rmSync(path);
  model.backups.clear();
}

/** A count may differ from the model's only in a way that the product has owned up to. */
function expectOwnedUp(model: Model, site: Site, said: string) {
  const [found, wanted] = [site.read().counts, countsOf(model.history.errors)];
  const gains = Object.keys({ ...found, ...wanted }).map((place) => (found[place] ?? 0) - (wanted[place] ?? 0));
  if (gains.some((gain) => gain < 0)) expect(said, 'a loss is stated').toMatch(ADMITS_LOSS);
  if (gains.some((gain) => gain > 0)) expect(said, 'a gain is stated').toMatch(/too high|may be wrong|may be lost/);
  if (/undated|imported|forget|may be wrong/.test(said) || gains.some(Boolean)) acceptCounts(model, site);
  if (/pruned/.test(said)) model.change({ pruned: true });
}

async function serve(model: Model, site: Site, config?: object) {
  if (site.daemon) return site.daemon;
  const daemon = await site.start(config);
  const { reasons } = await eventually(async () => {
    const status = await daemon.get('status');
    return status.pending === 0 && status;
  });
  if (model.history.lost) expect(String(reasons), 'a loss is stated until it is acknowledged').toMatch(/are lost/);
  model.opened();
  return daemon;
}

async function fail(model: Model, site: Site, rows: number[]) {
  for (const row of rows) {
    const error = model.newError(`sim-gt2 ${row}`);
    if (await site.fail(row)) model.change({ errors: [...model.history.errors, error] });
    else model.waiting.push(error);
  }
}

async function errors(model: Model, site: Site, rows: number[]) {
  await serve(model, site);
  await fail(model, site, rows);
}

async function stop(_: Model, site: Site, signal: NodeJS.Signals) {
  await site.stop(signal);
}

async function outage(model: Model, site: Site, cause: string, rows: number[], end: NodeJS.Signals | 'mended') {
  const { child, get } = await serve(model, site);
  const limit = (flag: string) => execFileSync('prlimit', ['--pid', String(child.pid), flag]);
  const rival = cause === 'lock' ? new Sqlite(site.history).exec('BEGIN IMMEDIATE') : null;
  if (!rival) limit(FULL);
  await fail(model, site, rows);
  if (end !== 'mended') await site.stop(end);
  rival?.close();
  if (end !== 'mended') return;
  if (!rival) limit('--fsize=unlimited');
  await eventually(async () => (await get('status')).pending === 0);
  model.opened();
}

async function backup(model: Model, site: Site, name: string, { damaged = false, full = false } = {}) {
  const path = backupPath(site, name);
  const [replacing, before] = [existsSync(path), site.files()];
  const { status, said } = await site.run(['backup', path], full ? { wrapper: ['prlimit', FULL] } : {});
  if (!site.daemon) expect(site.files(), 'a backup changes no file of the history').toEqual(before);
  const refused = !model.present || full || (model.history.lost && replacing);
  if (refused) expect(status, 'a backup is refused after a loss, or with no room').not.toBe(0);
  else if (!damaged) expect(status, said).toBe(0);
  if (status !== 0) return;
  const elsewhere = { stateDir: join(site.root, 'scratch/state') };
  if (damaged) expect((await site.run(['restore', path], elsewhere)).status, 'a backup can be restored').toBe(0);
  const { counts } = site.read(path);
  const errors = model.history.errors.slice(0, /last commit/.test(said) ? total(counts) : undefined);
  expect(counts, 'a backup has every error').toEqual(countsOf(errors));
  model.backups.set(digestOf(path), { ...model.history, errors });
}

async function restore(model: Model, site: Site, name: string, keepNewer: boolean, { full = false } = {}) {
  const path = backupPath(site, name);
  const [old, next] = [model.history, knownBackup(model, path)];
  if (!next) return;
  await site.stop();
  const words = ['restore', path, '--json', ...(keepNewer ? ['--keep-newer'] : [])];
  const { status, json, said } = await site.run(words, full ? { wrapper: ['prlimit', FULL] } : {});
  expect(status === 0, said).toBe(!full);
  if (full) return;
  const { all, remembered, certain } = lacking(old, next);
  const stated = keepNewer ? json.kept : (json.dropped ?? 0);
  expect(stated, 'restore says how many errors the backup lacks').toBeGreaterThanOrEqual(certain.length);
  expect(stated + (json.matchedByDay ?? 0), 'or that it had to guess').toBeGreaterThanOrEqual(remembered.length);
  expect(stated, 'and counts no others').toBeLessThanOrEqual(all.length);
  model.present = true;
  model.history = keepNewer ? merged(next, old, stated === all.length ? all : remembered) : next;
  if (!keepNewer || (stated === all.length && !json.damaged) || (stated === 0 && remembered.length === 0)) return;
  expect(total(site.read().counts), 'it has kept what it says').toBe(next.errors.length + stated);
  acceptCounts(model, site);
}

function merged(backup: Contents, old: Contents, kept: Contents['errors']): Contents {
  return {
    errors: [...backup.errors, ...kept],
    forgets: [...new Set([...backup.forgets, ...old.forgets])],
    logs: backup.logs && old.logs && [...backup.logs, ...old.logs],
    pruned: backup.pruned || old.pruned,
    lost: backup.lost,
  };
}

async function salvage(model: Model, site: Site) {
  if (!model.present) return;
  await site.stop();
  const { status, json, said } = await site.run(['salvage', '--json']);
  if (/nothing can be read/.test(said)) return lose(model, site, 'remove');
  expect(status, said).toBe(0);
  expectOwnedUp(model, site, json.lost.join(' '));
  if (json.rebuilt) await acknowledge(model, site);
}

function logOf(log: number) {
  const rows = [1, 2, 2];
  const line = (row, index) =>
    `2024-03-0${log + 1}T1${index}:00:00.000000+00:00 host kernel: [drm] ` +
    `Parity error: Slice = 0, Row = ${row}, Bank = 1, Sub bank = 2.\n`;
  return { rows, input: rows.map(line).join('') };
}

async function importLog(model: Model, site: Site, log: number) {
  const [{ rows, input }, { logs }] = [logOf(log), model.history];
  if (logs === null) return;
  const { status, said } = await site.run(['import', '-', '--device', 'imported'], { input });
  expect(status, said).toBe(0);
  model.opened();
  if (logs.includes(log)) return;
  const added = rows.map((row, index) => model.newError(`imported ${row}`, `log ${log} line ${index}`));
  model.change({ errors: [...model.history.errors, ...added], logs: [...logs, log] });
}

async function forget(model: Model, site: Site, device: string, row: number | 'all') {
  const isThere = ({ place }) => (row === 'all' ? place.startsWith(`${device} `) : place === `${device} ${row}`);
  const errors = [...model.history.errors, ...model.waiting].filter(isThere);
  if (!model.present || errors.length === 0) return;
  const place = row === 'all' ? ['--all'] : ['-b', 1, '-s', 2, '-r', row];
  const { json, said } = await site.run(['forget', ...place, '--device', device, '--yes', '--json']);
  expect(json?.errors, said).toBe(errors.length);
  model.opened();
  const forgets = [...model.history.forgets, model.all.filter(isThere)];
  model.change({ errors: without(model.history.errors, errors), forgets });
}

async function acknowledge(model: Model, site: Site) {
  if (!model.present) return;
  expect((await site.run(['ack'])).status).toBe(0);
  model.opened();
  model.change({ lost: false });
}

/** Runs a daemon until it has pruned, and has made or refused a backup. */
async function schedules(model: Model, site: Site) {
  await site.stop();
  const cron = '* * * * * *';
  const began = new Date().toISOString();
  const daemon = await serve(model, site, { schedules: { prune: { cron, keepPerRow: 1 }, backup: { cron, keep: 1 } } });
  const runs = await eventually(async () => {
    const { schedules } = await daemon.get('status');
    return schedules.every(({ last }) => last?.time > began) && schedules;
  });
  await site.stop();
  model.change({ pruned: true });
  const { last } = runs.find(({ name }) => name === 'backup');
  expect(last.ok, last.result).toBe(!model.history.lost);
  for (const path of site.backups().filter((path) => !knownBackup(model, path))) {
    expect(site.read(path).counts, 'a backup has every error').toEqual(countsOf(model.history.errors));
    model.backups.set(digestOf(path), model.history);
  }
}

async function read(model: Model, site: Site, command: string) {
  const before = site.files();
  const { status, said } = await site.run(command.split(' '), { input: logOf(0).input });
  if (!site.daemon) expect(site.files(), 'a command that only reads changes no file').toEqual(before);
  // After a forced stop `check` may find a remap that the next daemon will choose.
  if (model.present && !/chooses the remaps/.test(said)) expect(status, said).toBe(0);
}

/** With no daemon running. */
async function lose(model: Model, site: Site, how: string) {
  if (!model.present) return;
  await site.stop();
  if (how === 'empty') truncateSync(site.history);
  else rmSync(site.history);
  expect((await site.run(['rows'])).said, 'a loss is stated').toMatch(/history is lost/);
  // Its log would keep some errors, which is more than the model follows.
  rmSync(`${site.history}-wal`, { force: true });
  model.history = { ...EMPTY, lost: true };
  model.present = false;
}

function flipBit(path: string, share: number, bit: number, bytes = statSync(path).size) {
  const content = readFileSync(path);
  // Most bytes of a small history are zeros that nothing reads.
  const used = [...content.subarray(0, bytes).keys()].filter((at) => content[at] !== 0);
  content[used[Math.floor(share * used.length)]] ^= 1 << bit;
  writeFileSync(path, content);
}

/** The daemon is killed, a file is spoilt, the usual backup is tried, and then the history is salvaged. */
async function damage(model: Model, site: Site, how: string, share: number, bit: number) {
  await errors(model, site, [1, 2, 3]);
  await site.stop(how === 'flip in the log' ? 'SIGKILL' : 'SIGTERM');
  const log = `${site.history}-wal`;
  if (how === 'flip in the log') flipBit(log, share, bit, 5000);
  else if (how === 'flip') flipBit(site.history, share, bit);
  else truncateSync(site.history, Math.ceil((0.3 + 0.7 * share) * statSync(site.history).size));
  await backup(model, site, 'a', { damaged: true });
  const { said } = await site.run(['check']);
  // Salvage does not guess at a header that says the file is not for it.
  if (/newer l3dpf|other program's database/.test(said)) return lose(model, site, 'remove');
  await salvage(model, site);
}

/** `cp BACKUP history.db`, perhaps beside the log of a daemon that was killed. */
async function copyOver(model: Model, site: Site, name: string, signal: NodeJS.Signals) {
  const copy = knownBackup(model, backupPath(site, name));
  if (!copy) return;
  await errors(model, site, [1]);
  await site.stop(signal);
  copyFileSync(backupPath(site, name), site.history);
  const { status, said } = await site.run(['ack']);
  if (status === 0) {
    // The log may hold every page in which the two differ, and then nothing has changed.
    const unchanged = isDeepStrictEqual(site.read().counts, countsOf(model.history.errors));
    model.history = { ...(unchanged ? model.history : copy), lost: false };
    expect((await site.run(['check'])).said, 'an old log spoils no other file').not.toMatch(/salvage/);
  } else {
    expect(said).toMatch(/l3dpf (restore|salvage)|-wal/);
    expect((await site.run(['restore', backupPath(site, name)])).status).toBe(0);
    model.history = copy;
  }
}

/** The folder is given the history of an older release, which a query must leave fit for that release. */
async function olderFormat(model: Model, site: Site, query: string) {
  await site.stop();
  if (model.waiting.length > 0) return;
  for (const suffix of ['-wal', '-shm']) rmSync(site.history + suffix, { force: true });
  copyFileSync(join(ROOT, 'fixtures/releases/0.1.0/history.db'), site.history);
  acceptCounts(model, site);
  model.history = { ...EMPTY, errors: model.history.errors, pruned: true };
  model.present = true;
  await read(model, site, query);
}

const MISHAPS = {
  remove: ({ history }: Site) => rmSync(history),
  'move and bring back': ({ history }: Site) => renameSync(history, `${history}.moved`),
  'cut to half': ({ history }: Site) => truncateSync(history, statSync(history).size >> 1),
  'remove the log': ({ history }: Site) => rmSync(`${history}-wal`),
  'empty the backlog': ({ stateDir }: Site) => truncateSync(join(stateDir, 'backlog')),
};

export const MISHAP_NAMES = Object.keys(MISHAPS);

/** Something happens to a file under the daemon, errors go on, and the operator does as the daemon says. */
async function mishap(model: Model, site: Site, what: string, rows: number[]) {
  const daemon = await serve(model, site);
  await fail(model, site, rows);
  const backups = site.backups();
  const complaints = async () => {
    const { reasons, warnings } = await daemon.get('status');
    const lines: string[] = [...reasons, ...warnings, ...daemon.log().map(({ msg }) => msg)];
    return lines.filter((line) => /history\.db|backlog/.test(line));
  };
  const earlier = await complaints();
  const news = async () => (await complaints()).slice(earlier.length).join('\n') && complaints();
  // A checkpoint could write all that was cut off again, and then there would be nothing to notice.
  if (what === 'cut to half') await daemon.api('POST', 'reload');
  MISHAPS[what](site);
  for (let look = 0; look < 100 && !(await news()); look++) await sleep(100);
  expect(await news(), 'the daemon notices').toBeTruthy();
  await fail(model, site, rows);
  const said = (await complaints()).filter((line) => !earlier.includes(line)).join('\n');
  await site.stop();
  const advised = [...said.matchAll(/`l3dpf (restore \/[^`]+|salvage)`/g)].map(([, words]) => words);
  const advice = advised.find((words) => !backups.some((ofEarlierLoss) => words.includes(ofEarlierLoss)));
  if (what === 'move and bring back') renameSync(`${site.history}.moved`, site.history);
  else if (advice) expect((await site.run(advice.split(' '))).status, said).toBe(0);
  // The daemon's own copies are not followed.
  for (const path of site.backups()) if (!backups.includes(path)) rmSync(path);
  await acknowledge(model, site);
}

// biome-ignore format: one list
export const STEPS = {
  errors, stop, outage, backup, restore, salvage, importLog, forget, acknowledge, schedules, read, lose, damage, copyOver, olderFormat, mishap,
};
