// What the real journalctl and dmesg print, from files of our own. It needs systemd-journal-remote and locales.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { CARD, history } from '../repair/import/rig.js';
import { l3dpfJson, temporaryFile } from '../support/command.js';
import { bootId, exportEntry, fieldsOf, type TrueError, UPTIME_ONLY } from '../support/log-forms.js';
import { parseLog, uevent } from '../support/logs.js';

const LOCALES = ['de_DE', 'fr_FR', 'es_ES', 'pt_BR', 'pl_PL', 'cs_CZ', 'fi_FI', 'ru_RU', 'ja_JP', 'ko_KR'];
/** Names that mean another month there, and are understood only on a machine in the log's language. */
const SHARED_WITH_CROATIAN = { pl_PL: 2, cs_CZ: 2 };
const folder = mkdtempSync(join(tmpdir(), 'l3dpf-forms-'));
afterAll(() => rmSync(folder, { recursive: true }));

const errorAt = (boot: number, date: string, seconds: number, row: number): TrueError => {
  const uptime = Math.round(seconds * 1e6);
  return { boot, row, uptime, time: 1000 * Date.parse(date) + uptime, seqnum: Math.round(10 * seconds) };
};
const ERRORS = [
  errorAt(0, '2026-01-31T22:30:00Z', 100.204117, 100),
  errorAt(0, '2026-01-31T22:30:00Z', 100.704117, 100),
  errorAt(0, '2026-01-31T22:30:00Z', 4000.0001, 7),
  errorAt(1, '2026-07-04T08:00:00Z', 55.5, 100),
];
const ROWS = [
  [100, 3, 0],
  [7, 1, 1],
];

function run(program: string, words: string[], env = {}) {
  return execFileSync(program, words, {
    env: { ...process.env, LC_ALL: 'C.UTF-8', LOCPATH: folder, ...env },
    stdio: 'pipe',
  });
}

/** Gives a function that runs journalctl on a journal of these entries. */
function journalOf(name: string, entries: object[]) {
  const path = join(folder, `${name}.journal`);
  writeFileSync(`${path}.export`, entries.map(exportEntry).join(''));
  run('/lib/systemd/systemd-journal-remote', ['-o', path, `${path}.export`]);
  return (words: string, env = {}) => run('journalctl', ['--file', path, ...words.split(' ')], env);
}

function inZone(zone: string) {
  vi.stubEnv('TZ', zone);
  onTestFinished(() => void vi.unstubAllEnvs());
}

const loggedBy = (tag: string, error: TrueError, delay: number, text: string) => ({
  __REALTIME_TIMESTAMP: error.time + delay,
  __MONOTONIC_TIMESTAMP: error.uptime + delay,
  _BOOT_ID: bootId(error.boot),
  _HOSTNAME: 'ivy',
  _PID: 400,
  _SYSTEMD_UNIT: `${tag}.service`,
  SYSLOG_IDENTIFIER: tag,
  MESSAGE: text,
});

const secondsOf = ({ errors }) => errors.map(({ time }) => time && Math.floor(time / 1000));

describe('journalctl', () => {
  const FORMS = run('journalctl', ['-o', 'help']).toString().trim().split('\n');
  const UNDATED = ['short', 'short-precise', 'short-monotonic', 'short-delta', 'cat'];
  let kernel: ReturnType<typeof journalOf>;
  let mixed: ReturnType<typeof journalOf>;

  beforeAll(() => {
    kernel = journalOf(
      'kernel',
      ERRORS.flatMap((error) => [fieldsOf(error), loggedBy('cron', error, 9, 'a job')]),
    );
    mixed = journalOf(
      'mixed',
      ERRORS.flatMap((error) => [
        fieldsOf(error),
        ...uevent({ ...error, uptime: error.uptime / 1e6 + 0.001 })
          .trim()
          .split('\n')
          .map((line, index) => loggedBy('udevadm', error, 2000 + index, line)),
        loggedBy('dmesg', error, 3000, UPTIME_ONLY.dmesg([error]).trim()),
        loggedBy('intel_l3_parity', error, 5000, `Parity error detected on: 0,${error.row},1,2. Try to run`),
      ]),
    );
  });

  describe.each(['Europe/Berlin', 'America/Chicago', 'Asia/Kathmandu'])('in %s', (zone) => {
    test.each(FORMS)('-o %s gives each error once and its time, with any other option', async (form) => {
      inZone(zone);
      const { add, rows } = history(CARD);
      if (form !== 'cat') await add(kernel('-o export'));
      for (const [words, colours] of [
        ['', '1'],
        [' --utc', '0'],
        [' --no-hostname -r', '0'],
      ]) {
        const text = kernel(`-o ${form}${words}`, { SYSTEMD_COLORS: colours });
        const found = await parseLog(text);
        const expected = ERRORS.map(({ time }) => (UNDATED.includes(form) ? null : Math.floor(time / 1e6)));
        expect([words, secondsOf(found).sort(), found.damaged]).toEqual([words, expected, []]);
        await add(text);
        expect([words, rows()]).toEqual([words, ROWS]);
      }
    });
  });

  test.each(FORMS.filter((form) => form !== 'cat'))(
    '-o %s counts once what the kernel, udevadm, dmesg and the listener all logged',
    async (form) => {
      const { add, rows } = history(CARD);
      const text = mixed(`-o ${form}`);
      expect([(await parseLog(text)).errors.length, await add(text), await add(mixed('-o json')), rows()]).toEqual([
        16,
        4,
        0,
        ROWS,
      ]);
    },
  );

  test('--no-full cuts lines, and they are named', async () => {
    const found = await parseLog(kernel('-o short --no-full', { COLUMNS: '90' }));
    expect([found.errors, found.damaged]).toEqual([[], [1, 3, 5, 8]]);
  });

  test.each(LOCALES)('in %s names each month so that it is understood', async (name) => {
    run('localedef', ['-i', name, '-f', 'UTF-8', join(folder, `${name}.UTF-8`)]);
    const year = Array.from({ length: 12 }, (_, month) =>
      errorAt(0, '2025-01-05T12:00:00Z', 1 + month * 31 * 86_400, month),
    );
    const journal = journalOf(name, year.map(fieldsOf));
    const text = journal('-o short', { LC_ALL: `${name}.UTF-8` });
    expect(text).not.toEqual(journal('-o short'));
    const { add } = history(CARD);
    await add(journal('-o short-unix'));
    const shared = SHARED_WITH_CROATIAN[name] ?? 0;
    expect(await add(text)).toBe(shared);
    if (shared > 0) {
      const files = [journal('-o short-unix'), text].map((log) => temporaryFile('log', log));
      expect(await l3dpfJson(['import', ...files], { env: { LC_ALL: `${name}.UTF-8` } })).toMatchObject({
        imported: 12,
      });
    }
    const dmesg = (words, env) => parseLog(run('dmesg', ['-F', ring(), words], env));
    for (const words of ['-T', '-e']) {
      const [ours, theirs] = [await dmesg(words, {}), await dmesg(words, { LC_ALL: `${name}.UTF-8` })];
      const minutes = ({ errors }) => errors.map(({ timestamps }) => timestamps.clock / 60e6);
      expect(minutes(theirs)).toEqual(minutes(ours).map((minute) => expect.closeTo(minute, -0.5)));
    }
  });
});

/** What the kernel's ring would hold after the first boot. */
function ring() {
  const lines = UPTIME_ONLY.dmesg(ERRORS.slice(0, 3)).replace(/^(?=.)/gm, '<7>');
  writeFileSync(join(folder, 'ring'), `<6>[    2.417706] usb 1-1: new device\n${lines}`);
  return join(folder, 'ring');
}

describe.each(['--color=never', '--color=always'])('dmesg %s', (colour) => {
  const UPTIME = ['-k', '-x', '-r', '-d', '-J', '-J -x', '--noescape', '-p'];
  const DATED = ['-T', '-T -d', '-T -x', '--time-format=iso'];
  const OTHERS = ['-e', '-H', '-H -x', '-t', '-t -d', '--time-format=delta', '--time-format=notime'];

  test.each([...UPTIME, ...DATED, ...OTHERS])('%s gives the three errors once', async (words) => {
    const print = () => run('dmesg', ['-P', '-F', ring(), ...words.split(' '), ...(words === '-r' ? [] : [colour])]);
    // dmesg dates the errors from this machine's boot, which may have been minutes ago.
    vi.setSystemTime(Date.now() + 86_400_000);
    onTestFinished(() => void vi.useRealTimers());
    const { add, run: importLogs } = history(CARD);
    const { imported, undated } = await importLogs([print()]);
    expect([imported, undated, await add(print())]).toEqual([3, DATED.includes(words) ? 0 : 3, 0]);
    if (!OTHERS.includes(words)) expect(await add(UPTIME_ONLY.kmsg(ERRORS.slice(0, 3)))).toBe(0);
  });
});
