import { expect, test } from 'vitest';
import { launchBrowser } from '../support/browser.js';
import { makeCard, serveCard } from '../support/card.js';
import { eventually, startDaemon } from '../support/daemon.js';
import { openDashboard, soon, wornHistory } from '../support/dashboard.js';
import { uevent } from '../support/logs.js';

const browser = await launchBrowser();
const open = (daemon, options?) => openDashboard(browser, daemon, options);

test('shows a worn history: health, totals, map, rows, time, events, registers and schedules', async () => {
  const { stateDir, dates } = wornHistory();
  const daemon = await startDaemon({ stateDir });
  const { page, panel, text, table, cells, trouble } = await open(daemon);
  expect(await text('Health and totals')).toMatch(
    /Failing.*bank 1 sub-bank 2 is exhausted.*spare 0 of bank 3 sub-bank 7 is bad.*Errors\s18\s.*Spares on defects\s2\sof 64/s,
  );
  expect(await cells().count()).toBe(32);
  expect(await cells().and(page.locator(':checked')).getAttribute('aria-label')).toBe(
    'bank 1 sub-bank 2: failing, exhausted, 16 errors, spare 0 serves row 2047, spare 1 serves row 7',
  );
  await soon(() => table('Rows')).toEqual([
    '7 9 spare 1 40 days ago',
    '2047 5 spare 0 40 days ago',
    '300 2 none 40 days ago',
  ]);
  await soon(() => text('Registers')).toContain('L3B1REG2 = 0x00E1FFE1 at 0xB098');
  expect((await table('Registers'))[0]).toMatch(/^31:21 RNUMERR1 7 /);
  await soon(async () => (await table('Live events'))[0]).toMatch(
    `3 7 1999 interrupt error in the spare, keeps spare 0`,
  );
  expect(await text('Schedules')).toMatch(/prune\s\*\/10 \* \* \* \*\snext /);

  await page.getByLabel('Register', { exact: true }).selectOption('L3CDERRST1');
  await soon(() => text('Registers')).toContain('L3CDERRST1 = 0x00000080 at 0xB008');
  await cells().last().check();
  await soon(() => table('Rows')).toEqual(['1999 2 bad spare 0 3 days ago']);
  expect(await text('Registers')).toContain('L3B3REG7 = 0x0000F9E1');

  await panel('Errors over time').getByRole('img', { name: '18 errors in the last 365 days' }).hover();
  expect(await page.locator('.readout').innerText()).toMatch(/^\d{4}-\d\d-\d\d 0 errors$/);
  await page.getByLabel('As a table').check();
  await soon(() => table('Errors over time')).toEqual([`${dates[1]} 2`, `${dates[0]} 16`]);
  await page.getByLabel('Month').check();
  await soon(() => table('Errors over time')).toEqual([`${dates[1]} 2`]);

  await daemon.run('ack');
  await soon(async () => (await table('Live events'))[0]).toContain('acknowledged');
  expect(await text('Health and totals')).toContain('Repaired');
  expect(trouble).toEqual([]);
});

test('a fault is injected by keyboard alone, and polling disturbs neither the focus nor the typing', async () => {
  const daemon = await startDaemon();
  const { page, text, table, steps, trouble } = await open(daemon);
  const focused = () => page.evaluate(() => document.activeElement.name || document.activeElement.ariaLabel);
  await soon(() => text('Errors over time')).toContain('0 errors in the last hour');
  for (const key of ['Tab', 'Tab', 'Tab', 'ArrowDown', 'ArrowDown', 'ArrowUp', 'ArrowRight', 'ArrowRight']) {
    await page.keyboard.press(key);
  }
  await soon(() => text('Rows')).toContain('bank 1 sub-bank 2');
  for (let tabs = 0; (await focused()) !== 'row'; tabs++) {
    expect(tabs).toBeLessThan(12);
    const outline = await page.evaluate(() => {
      const { activeElement } = document;
      return getComputedStyle(activeElement.type === 'radio' ? activeElement.parentNode : activeElement).outlineStyle;
    });
    expect(outline, await focused()).toBe('solid');
    await page.keyboard.press('Tab');
  }

  await page.keyboard.type('0x6');
  await daemon.inject(3, 0, 9);
  await soon(() => table('Live events')).toHaveLength(1);
  await page.keyboard.type('5');
  await page.keyboard.press('Tab');
  await page.keyboard.press('ArrowDown');
  await page.keyboard.press('ArrowDown');
  await page.keyboard.press('Shift+Tab');
  await page.keyboard.press('Enter');
  await soon(steps).toBe('plant latch record reset remap');
  expect(await text('Inject a fault')).toContain('L3B1REG2 = 0x00000CA1: spare 0 now serves row 101');
  expect(await daemon.get('faults')).toEqual([{ kind: 'stuck-1', bank: 1, subbank: 2, row: 101, bit: 0 }]);
  await soon(() => table('Rows')).toEqual([expect.stringMatching(/^101 1 spare 0 /)]);
  await soon(() => text('Errors over time')).toContain('2 errors in the last hour, by minute');
  await soon(() => text('Registers')).toContain('L3B1REG2 = 0x00000CA1');
  expect(await focused()).toBe('row');
  expect(trouble).toEqual([]);
});

test("on GT1, the form shows the daemon's refusals as text, and plants latent faults and faults in spares", async () => {
  const daemon = await startDaemon({ flags: ['--sku', 'gt1', '--workload', 'none'] });
  const { page, text, cells, steps } = await open(daemon);
  const inject = async (row: string) => {
    await page.getByRole('textbox', { name: 'Row' }).fill(row);
    await page.getByRole('button', { name: 'Inject' }).click();
  };
  await inject('2048');
  await soon(() => text('Inject a fault')).toContain('Refused: row 2048 is out of range: use 0 to 2047');
  for (const row of ['<b>1</b>', ' ', '1e2']) {
    await inject(row);
    await soon(() => text('Inject a fault')).toMatch(/Refused: row\b.*number/);
  }
  expect(await cells().count()).toBe(16);
  expect(await daemon.get('events')).toEqual([]);

  await page.getByLabel('Only plant it').check();
  await page.getByLabel('Place').selectOption('spare 1');
  await page.getByLabel('Kind').selectOption('intermittent');
  await page.getByLabel('Bit').fill('64');
  await inject('5');
  await soon(steps).toBe('plant quiet');
  expect(await daemon.get('faults')).toMatchObject([{ kind: 'intermittent', bit: 64, spare: 1 }]);
});

test('shows the rate of faults, and each planted defect beside what the driver has found there', async () => {
  const daemon = await startDaemon({ flags: ['--workload', 'none', '--fault-rate', '1/1000y', '--seed', 3] });
  const { text, table, trouble } = await open(daemon);
  expect(await text('Planted defects')).toMatch(/Faults arrive at 1\/1000y, 0 so far .*seed 3.*no defects/s);
  await daemon.inject(1, 2, 100, { kind: 'stuck-1', bit: 5, latent: true });
  await soon(() => table('Planted defects')).toEqual(['1 2 row 100 stuck-1, bit 5 nothing yet']);
  await daemon.inject(1, 2, 100, { kind: 'stuck-1', bit: 5 });
  await daemon.inject(1, 2, 100, { kind: 'stuck-0', spare: 0 });
  await soon(() => table('Planted defects')).toEqual([
    '1 2 spare 0 stuck-0, bit 0 1 error, more than chance explains',
    '1 2 row 100 stuck-1, bit 5 1 error, which could be chance; spare 0 serves it',
  ]);
  await soon(() => text('Health and totals')).toMatch(/Failing.*So few rows have failed.*Last 30 days\s2\s/s);

  await daemon.json('faults', 'clear', '-b', 1, '-s', 2, '-r', 100);
  await daemon.json('inject', '--random', '--count', 200, '--seed', 1);
  await soon(() => table('Planted defects')).toEqual(['1 2 spare 0 stuck-0, bit 0 1 error, which could be chance']);
  await soon(() => text('Health and totals')).toMatch(
    /Repaired.*With 202 errors scattered over the device, chance explains up to/s,
  );
  await soon(() => text('Rows')).toContain('No row here is a proven defect.');
  expect(trouble).toEqual([]);
});

test('markup in a message from the daemon stays text', async () => {
  const backup = { cron: '* * * * * *', folder: '/dev/null/<img src=x><b>bold' };
  const { page, text, trouble } = await open(await startDaemon({ config: { schedules: { backup } } }));
  await soon(() => text('Schedules')).toMatch(/Failed .*<img src=x><b>bold/);
  await soon(() => text('Health and totals')).toMatch(/Warning: .*backup/);
  expect(await page.locator('main img, main b').count()).toBe(0);
  expect(trouble).toEqual([]);
});

test('an idle page asks only for the status, a hidden one for nothing, and a failed panel tries again', async () => {
  const daemon = await startDaemon({ config: { schedules: { prune: false } } });
  const { page, calls, polls, text, table } = await open(daemon);
  await soon(() => text('Errors over time')).toContain('0 errors in the last hour');
  calls.length = 0;
  await polls(3);
  // The charts move on once a minute.
  expect(calls.filter((call) => call === 'together').length).toBeLessThanOrEqual(1);
  expect(calls.filter((call) => !['status', 'together', 'devices'].includes(call))).toEqual([]);

  // Headless Chromium never hides a tab.
  const hide = (value: boolean) =>
    page.evaluate((value) => {
      Object.defineProperty(document, 'hidden', { value, configurable: true });
      document.dispatchEvent(new Event('visibilitychange'));
    }, value);
  await hide(true);
  calls.length = 0;
  await page.waitForTimeout(1500);
  expect(calls).toEqual([]);

  await page.route('**/together', (route) =>
    route.continue({ postData: route.request().postData().replace('rows?', 'rows?x=1&') }),
  );
  await daemon.inject(0, 0, 12);
  await hide(false);
  await soon(() => text('Rows')).toContain('The daemon refuses');
  await page.unrouteAll();
  await soon(() => table('Rows')).toHaveLength(1);
  expect(await text('Rows')).not.toContain('The daemon refuses');
});

test('tells a lost daemon from a link that no longer signs in, and comes back from both', async () => {
  const daemon = await startDaemon();
  const { page, connection, calls, cells } = await open(daemon, { link: daemon.url });
  await soon(connection).toBe('Not signed in');
  expect(await page.getByRole('main').innerText()).toContain('l3dpf dashboard');
  expect(calls).toEqual([]);

  const [printed] = await eventually(() => /http:\S+#token=[\w-]+/.exec(daemon.output.stdout + daemon.output.stderr));
  await page.goto(printed);
  await soon(connection).toBe('Live');
  expect(page.url()).not.toContain(daemon.token);
  await page.reload();
  await soon(connection).toBe('Live');

  daemon.child.kill('SIGSTOP');
  await soon(connection).toBe('Daemon lost');
  expect(await page.getByRole('alert').innerText()).toContain('The data below is stale');
  expect(await cells().count()).toBe(32);
  daemon.child.kill('SIGCONT');
  await soon(connection).toBe('Live');
  expect(await page.getByRole('alert').count()).toBe(0);

  await daemon.stop();
  await soon(connection).toBe('Daemon lost');
  await page.getByRole('button', { name: 'Inject' }).click();
  await page.getByText('may or may not have been planted').waitFor();
  const again = await startDaemon({ stateDir: daemon.stateDir, flags: ['--port', new URL(daemon.url).port] });
  await soon(connection).toBe('Not signed in');
  expect(await page.getByRole('alert').innerText()).toContain('a new one at each start');
  await page.goto((await again.json('dashboard')).link);
  await soon(connection).toBe('Live');
  await page.goto(`${daemon.url}/#token=mangled ✂`);
  await soon(connection).toBe('Not signed in');
});

test('a real card with two slices has both on the map, and no form', async () => {
  const daemon = await serveCard(makeCard({ slices: 2 }));
  const { page, text, table, cells, trouble } = await open(daemon);
  expect(await text('Inject a fault')).toContain('only in the simulated GPU');
  expect(await page.locator('form').count()).toBe(0);
  expect(await page.getByText('Planted defects').count()).toBe(0);
  expect(await cells().count()).toBe(64);
  daemon.child.stdin.write(uevent({ slice: 1, row: 77 }));
  await page
    .getByRole('radio', { name: 'slice 1 bank 1 sub-bank 2: repaired, 1 error, spare 0 serves row 77' })
    .check();
  await soon(() => table('Rows')).toEqual([expect.stringMatching(/^77 1 spare 0 /)]);
  await soon(() => table('Live events')).toEqual([expect.stringContaining(' 1 1 2 77 uevent given spare 0')]);
  expect(await text('Registers')).toContain("These are slice 0's");
  expect(trouble).toEqual([]);
});

/** Runs in the page: the lowest WCAG contrast of any text against what lies behind it. */
function lowestContrast() {
  const luminance = (colour: string) => {
    const [red, green, blue] = colour.match(/[\d.]+/g).map((part) => ((part / 255 + 0.055) / 1.055) ** 2.4);
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05;
  };
  const behind = (element) => {
    const { backgroundColor } = getComputedStyle(element);
    return backgroundColor.startsWith('rgba') ? behind(element.parentElement) : backgroundColor;
  };
  const written = [...document.querySelectorAll('body :not(option)')].filter(({ childNodes }) =>
    [...childNodes].some((node) => node instanceof Text && node.data.trim()),
  );
  const ratios = written.map((each) => luminance(getComputedStyle(each).color) / luminance(behind(each)));
  return Math.min(...ratios.map((ratio) => Math.max(ratio, 1 / ratio)));
}

test('follows light and dark with legible text, chart included, and fits every width from a phone up', async () => {
  const { page, trouble } = await open(await startDaemon({ stateDir: wornHistory().stateDir }));
  await page.getByRole('button', { name: 'Inject' }).click();
  await page.getByRole('img', { name: '19 errors' }).waitFor();
  const paints = (red: number) => {
    const canvas = document.querySelector('canvas');
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext('2d');
    copy.drawImage(canvas, 0, 0);
    const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
    return data.some((value, index) => index % 4 === 0 && value === red && data[index + 3] === 255);
  };
  for (const [colorScheme, pageColour, barRed] of [
    ['light', 'rgb(242, 244, 247)', 0x24],
    ['dark', 'rgb(14, 18, 25)', 0x7a],
  ] as const) {
    await page.emulateMedia({ colorScheme });
    await soon(() => page.evaluate(paints, barRed)).toBe(true);
    expect(await page.evaluate(() => getComputedStyle(document.body).backgroundColor)).toBe(pageColour);
    expect(await page.evaluate(lowestContrast)).toBeGreaterThanOrEqual(4.5);
  }
  for (const width of [320, 390, 736, 1152, 1920]) {
    await page.setViewportSize({ width, height: 800 });
    const overflowing = await page.evaluate(() =>
      [...document.querySelectorAll('html, .panel, .cell, .spare')]
        .filter(({ scrollWidth, clientWidth }) => scrollWidth > clientWidth)
        .map((element) => element.className || element.tagName),
    );
    expect(overflowing, `at ${width}`).toEqual([]);
  }
  expect(trouble).toEqual([]);
});
