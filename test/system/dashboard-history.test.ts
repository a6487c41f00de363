// Browsing the past in the dashboard, and what it shows of a device in trouble.
import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { launchBrowser } from '../support/browser.js';
import { MAIN, temporaryFolder } from '../support/command.js';
import { startDaemon } from '../support/daemon.js';
import { openDashboard, soon, wornHistory } from '../support/dashboard.js';
import { DAY, recorded } from '../support/recorded.js';

const browser = await launchBrowser();
const open = (daemon, options?) => openDashboard(browser, daemon, options);
const idsIn = (lines: string[]) => lines.map((line) => Number.parseInt(line, 10));
const downFrom = (first: number, length: number) => Array.from({ length }, (_, index) => first - index);

test('every event can be reached, page by page, and a page stays put while errors arrive', async () => {
  const { stateDir, fail } = recorded();
  for (let row = 1; row <= 110; row++) fail(row % 4, 0, row);
  const daemon = await startDaemon({ stateDir });
  const { page, table, trouble } = await open(daemon);
  const ids = async () => idsIn(await table('Events'));
  const turn = (name: string) => page.getByRole('link', { name, exact: true }).click();
  await turn('Browse them all');
  await soon(ids).toEqual(downFrom(110, 50));
  await turn('Older');
  await soon(ids).toEqual(downFrom(60, 50));
  await daemon.inject(0, 7, 9);
  await turn('Older');
  await soon(ids).toEqual(downFrom(10, 10));
  expect(await page.getByRole('link', { name: 'Older' }).count()).toBe(0);
  await turn('Newer');
  await soon(ids).toEqual(downFrom(60, 50));
  await turn('Newest');
  await soon(ids).toEqual(downFrom(111, 50));
  expect(trouble).toEqual([]);
});

test('filters by place, time and outcome, and the address gives another tab the same view', async () => {
  const { stateDir, dates } = wornHistory();
  // A bare date must be a UTC day, whatever the daemon's zone.
  const daemon = await startDaemon({
    stateDir,
    env: { TZ: new Date().getUTCHours() < 12 ? 'Etc/GMT+12' : 'Etc/GMT-13' },
  });
  const { page, table, text, trouble } = await open(daemon);
  const ids = async () => idsIn(await table('Events'));
  await page.getByRole('link', { name: 'History' }).click();
  await page.getByLabel('In a spare').check();
  await soon(ids).toEqual([18]);
  await page.goBack();
  await soon(ids).toEqual(downFrom(18, 18));
  expect(await page.getByLabel('In a spare').isChecked()).toBe(false);
  await page.getByLabel('From (UTC)').fill(dates[0]);
  await page.getByLabel('Until (UTC)').fill(dates[0]);
  await page.getByLabel('Outcome').selectOption('given a spare');
  await soon(ids).toEqual([6, 1]);
  await soon(() => table('Worst rows')).toEqual(['1 2 7 9', '1 2 2047 5', '1 2 300 2']);
  await soon(() => table('Spares then')).toEqual(['bank 1 sub-bank 2 row 2047 row 7']);
  expect(await text('Spares then')).toContain('The health was failing');
  expect(trouble).toEqual([]);

  const shared = page.url();
  expect(shared).not.toContain(daemon.token);
  const other = await open(daemon, { link: shared });
  await soon(other.connection).toBe('Not signed in');
  await other.page.goto((await daemon.json('dashboard')).link);
  await soon(async () => idsIn(await other.table('Events'))).toEqual([6, 1]);
  expect(await other.page.getByLabel('From (UTC)').inputValue()).toBe(dates[0]);

  await page.getByLabel('From (UTC)').fill('<b>soon');
  await page.keyboard.press('Enter');
  await soon(() => text('Events')).toContain('"<b>soon" is no time');
  await page.getByRole('link', { name: 'Clear' }).click();
  await page.getByLabel(/^Bank/).selectOption('3');
  await soon(ids).toEqual([18, 17]);
});

test('a click on a row shows its life: its errors, the spare that it got, and who took it', async () => {
  const { stateDir, clock, fail } = recorded();
  for (const [row, times] of [
    [10, 2],
    [20, 3],
    [30, 3],
  ]) {
    clock.now += DAY;
    fail(2, 5, row, times);
  }
  const { page, panel, table, text, trouble } = await open(await startDaemon({ stateDir }));
  await panel('Rows').getByRole('link', { name: '10', exact: true }).click();
  await soon(() => text('Life of a row')).toMatch(
    /bank 2 sub-bank 5 row 10\s+Errors\s+2\s.*First error.*2024-01-02.*Spare\s+none.*defect/s,
  );
  expect(idsIn(await table('Events'))).toEqual([2, 1]);
  expect(await table('Changes')).toEqual([
    expect.stringMatching(/^2024-01-04 .* row 10 lost spare 0 to row 30$/),
    expect.stringMatching(/^2024-01-02 .* row 10 got spare 0$/),
  ]);
  await panel('Changes').getByRole('link', { name: 'row 30' }).click();
  await soon(() => text('Life of a row')).toMatch(/row 30\s+Errors\s+3\s.*spare 0/s);
  await page.getByLabel('As a table').check();
  await panel('Errors over time').getByRole('link').click();
  await soon(() => page.getByLabel('From (UTC)').inputValue()).toBe('2024-01-01');
  expect(trouble).toEqual([]);
});

test('shows any device of the history, with no controls that would act on another', async () => {
  const { stateDir, fail } = recorded({ name: 'lab <b>1', backend: 'i915', slices: 1, banks: 2 });
  fail(1, 3, 77);
  fail(1, 3, 77, 1, 0);
  const daemon = await startDaemon({ stateDir });
  const { page, table, text, cells, connection, trouble } = await open(daemon);
  await page.getByLabel('Device').selectOption('lab <b>1 (failing)');
  await soon(() => cells().count()).toBe(16);
  await soon(() => table('Rows')).toEqual([expect.stringMatching(/^77 2 bad spare 0/)]);
  expect(await text('Health and totals')).toContain("l3dpf ack --device 'lab <b>1' --state-dir");
  expect(await page.getByRole('button', { name: 'Inject' }).count()).toBe(0);
  await page.getByRole('link', { name: 'History' }).click();
  await soon(async () => idsIn(await table('Events'))).toEqual([2, 1]);
  expect(trouble).toEqual([]);
  await page.goto(`${daemon.url}/#device=gone`);
  await soon(connection).toBe('Refused');
  await page.getByRole('link', { name: "Show the daemon's own device" }).click();
  await soon(() => cells().count()).toBe(32);
});

test('Hour and Day have true counts past a thousand errors', async () => {
  const { stateDir, clock, fail } = recorded();
  clock.now = Date.now() - 30 * 60_000;
  fail(0, 0, 1, 7);
  clock.now = Date.now() - 5 * 60_000;
  fail(0, 0, 2, 1100);
  const { page, table, text } = await open(await startDaemon({ stateDir }));
  await page.getByLabel('As a table').check();
  await soon(async () => (await table('Errors over time')).map((line) => line.split(' ').at(-1))).toEqual([
    '1,100',
    '7',
  ]);
  await page.getByRole('radio', { name: 'Day' }).check();
  await soon(() => text('Errors over time')).toContain('1,107 errors in the last 24 hours');
});

test('after a restart, the command on the page signs in again as it stands, and the view is kept', async () => {
  const stateDir = join(temporaryFolder(), "Ann's $state");
  mkdirSync(stateDir);
  const daemon = await startDaemon({ stateDir });
  await daemon.inject(1, 2, 100);
  const { page, connection, text, panel } = await open(daemon);
  await panel('Rows').getByRole('link', { name: '100' }).click();
  await soon(() => text('Life of a row')).toContain('row 100');
  const address = page.url();
  await daemon.stop();
  await soon(connection).toBe('Daemon lost');
  const advised = await page.getByRole('alert').locator('code').innerText();
  await startDaemon({ stateDir, flags: ['--workload', 'none', '--port', new URL(daemon.url).port] });
  await soon(connection).toBe('Not signed in');
  await soon(() => page.locator('pre').innerText()).toBe(advised);
  const script = `l3dpf() { "${process.execPath}" "${MAIN}" "$@"; }; ${advised}`;
  await page.goto(execFileSync('sh', ['-c', script], { encoding: 'utf8' }).trim());
  await soon(() => text('Life of a row')).toContain('row 100');
  expect(page.url()).toBe(address);
});

test('a double click on Inject makes one fault, however quick the recovery', async () => {
  const daemon = await startDaemon();
  const { page, steps, polls, calls } = await open(daemon);
  await page.getByRole('button', { name: 'Inject' }).hover();
  const click = async (clickCount: number) => {
    await page.mouse.down({ clickCount });
    await page.mouse.up({ clickCount });
  };
  await click(1);
  await soon(steps).toContain('remap');
  await page.getByRole('button', { name: 'Inject' }).hover();
  await click(2);
  await polls(2);
  const injections = () => calls.filter((call) => call === 'faults');
  expect(injections()).toHaveLength(1);
  await click(1);
  await soon(injections).toHaveLength(2);
});

test('while faults arrive, the map, Rows, the events and the totals are of one moment, and no error is in the future', async () => {
  const daemon = await startDaemon();
  const { page, table } = await open(daemon);
  // A browser whose clock is behind the daemon's.
  await page.evaluate('{ const now = Date.now; Date.now = () => now() - 1500; }');
  await soon(() => table('Rows')).toEqual([]);
  await page.evaluate(() => {
    const within = (name: string, selector: string) => [
      ...document.querySelectorAll(`[aria-label="${name}"] ${selector}`),
    ];
    const numbers = (elements: Element[]) => elements.map((each) => Number(each.textContent));
    window.looks = new Set();
    const look = () => {
      const rows = numbers(within('Rows', '.tally')).reduce((sum, count) => sum + count, 0);
      const others = [
        within('Sub-banks', '.count'),
        within('Health and totals', '.value'),
        within('Live events', 'td'),
      ];
      const future = [...within('Rows', 'td'), ...within('Health and totals', 'dd')].some((each) =>
        /^in /.test(each.textContent),
      );
      window.looks.add([rows, ...others.map((elements) => numbers(elements)[0] ?? 0), future].join());
    };
    new MutationObserver(look).observe(document.body, { subtree: true, childList: true, characterData: true });
  });
  const looks = () => page.evaluate(() => [...window.looks]);
  for (let row = 0; row < 900 && (await looks()).length < 5; row++) {
    await daemon.inject(0, 0, row % 50);
    await page.waitForTimeout(10);
  }
  expect((await looks()).length).toBeGreaterThanOrEqual(5);
  for (const look of await looks()) expect(look).toMatch(/^(\d+),\1,\1,\1,false$/);
});

test("at a phone's width no table is cut, and the newest defect is the first", async () => {
  const daemon = await startDaemon();
  await daemon.inject(3, 7, 1300, { kind: 'stuck-1' });
  await daemon.json('inject', '--random', '--count', 120, '--kind', 'stuck-0', '--latent', '--seed', 1);
  const { page, panel, table, text } = await open(daemon, { viewport: { width: 320, height: 700 } });
  await daemon.inject(3, 7, 1300, { kind: 'intermittent', bit: 9, latent: true });
  await soon(async () => (await table('Planted defects'))[0]).toContain('row 1300 intermittent, bit 9');
  expect(await text('Planted defects')).toContain('These are the newest 100 of 122');
  const cut = () =>
    page.evaluate(() =>
      [...document.querySelectorAll('html, .panel, .scroller')]
        .filter(({ scrollWidth, clientWidth }) => scrollWidth > clientWidth)
        .map((element) => element.ariaLabel ?? element.className),
    );
  expect(await cut()).toEqual([]);
  await panel('Live events').getByRole('link', { name: '1300' }).click();
  await soon(() => table('Events')).toHaveLength(1);
  expect(await cut()).toEqual([]);
  await page.goto(`${daemon.url}/#page=history&until=0s`);
  await soon(() => table('Spares then')).toHaveLength(1);
  expect(await cut()).toEqual([]);
});

test('the banner names the rows, leads to them and says what to do, and after `ack` still says what is wrong', async () => {
  const daemon = await startDaemon({ stateDir: wornHistory().stateDir });
  const { page, panel, text, cells } = await open(daemon);
  const banner = panel('Health and totals');
  await soon(() => text('Health and totals')).toMatch(
    /What to do: .*replace it.*--retire-spares.*l3dpf ack .*--state-dir/s,
  );
  expect(await banner.getByRole('link').allInnerTexts()).toEqual([
    'bank 1 sub-bank 2 row 300',
    'bank 3 sub-bank 7 row 1999',
  ]);
  await banner.getByRole('link').first().click();
  await soon(() => text('Life of a row')).toMatch(/row 300\s+Errors\s+2\s/);
  await page.goBack();
  await daemon.json('ack');
  await soon(() => text('Health and totals')).toMatch(
    /^Repaired\s+Still wrong, and acknowledged:.*exhausted.*is bad.*row 300/s,
  );
  expect(await text('Health and totals')).not.toContain('none needs attention');
  expect(await cells().last().getAttribute('aria-label')).toContain('serves row 1999 and is bad');
  await page.getByRole('link', { name: 'History' }).click();
  await soon(() => text('Changes')).toMatch(/acknowledged 18 errors.*got spare/s);
  await page.getByLabel('Hide moves of spares').check();
  await soon(() => text('Changes')).toMatch(/^(?!.*got spare).*acknowledged 18 errors.*the health is failing/s);
});

test('labels are plain and true: bits that are 0, spares that serve no defect, and a retired spare', async () => {
  const daemon = await startDaemon({ flags: ['--workload', 'none', '--retire-spares'] });
  await daemon.inject(0, 0, 5);
  const { table, text, cells } = await open(daemon);
  await soon(() => table('Registers')).toContain('16 VLDERR1 0 if 1: spare 1 is in use');
  expect(await text('Health and totals')).toMatch(
    /Last 30 days\s+1\s+0 in the 30 before.*Spares on defects\s+0\s+of 64\s/s,
  );
  for (let error = 0; error < 2; error++) await daemon.inject(0, 0, 5, { spare: 0 });
  await soon(() => text('Health and totals')).toMatch(/of 64, 1 retired/);
  expect(await cells().first().getAttribute('aria-label')).toContain('spare 0 is retired, spare 1 serves row 5');
});

test('lost work turns the banner, and is counted', async () => {
  const daemon = await startDaemon({ flags: ['--workload', 'mixed'] });
  const { text } = await open(daemon);
  for (const row of [0, 1, 2]) await daemon.inject(1, 2, row, { kind: 'stuck-1', bit: 5 });
  await soon(() => text('Health and totals')).toMatch(/Failing.*work is being lost.*Jobs lost\s+[1-9]/s);
});
