// The dashboard of a real daemon, in Chromium.
import { expect, onTestFinished } from 'vitest';
import { DAY, recorded } from './recorded.js';

export const soon = (look) => expect.poll(look, { timeout: 30_000 });

/** Opens the link that the daemon prints. `trouble` gathers console messages, exceptions and outside requests. */
export async function openDashboard(
  browser,
  daemon,
  { link = `${daemon.url}/#token=${daemon.token}`, ...options } = {},
) {
  const page = await browser.newPage({ reducedMotion: 'reduce', timezoneId: 'Pacific/Auckland', ...options });
  onTestFinished(() => page.close());
  page.setDefaultTimeout(60_000);
  const [trouble, calls]: string[][] = [[], []];
  page.on('console', (message) => trouble.push(message.text()));
  page.on('pageerror', (error) => trouble.push(error.message));
  page.on('request', (request) => {
    if (!request.url().startsWith(`${daemon.url}/`)) trouble.push(request.url());
    calls.push(...(/\/api\/v1\/(\w+)/.exec(request.url())?.slice(1) ?? []));
  });
  await page.goto(link);
  const panel = (name: string) => page.getByRole('region', { name, exact: true });
  return {
    ...{ page, trouble, calls, panel },
    connection: () => page.getByRole('status').innerText(),
    text: (name: string) => panel(name).innerText(),
    table: async (name: string) =>
      (await panel(name).locator('tbody tr').allInnerTexts()).map((row) => row.trim().replace(/\s+/g, ' ')),
    cells: () => panel('Sub-banks').getByRole('radio'),
    steps: async () => (await page.locator('.steps strong').allTextContents()).join(' '),
    async polls(count: number) {
      for (let poll = 0; poll < count; poll++) await page.waitForResponse('**/status?*');
    },
  };
}

/** Three bad rows in bank 1 sub-bank 2, 40 days ago, and a bad spare in bank 3 sub-bank 7, 3 days ago. */
export function wornHistory() {
  const { stateDir, clock, fail } = recorded();
  clock.now = Date.now() - 40 * DAY;
  fail(1, 2, 2047, 5);
  fail(1, 2, 7, 9);
  fail(1, 2, 300, 2);
  const dates = [new Date(clock.now).toISOString().slice(0, 10)];
  clock.now += 37 * DAY;
  fail(3, 7, 1999);
  fail(3, 7, 1999, 1, 0);
  return { stateDir, dates: [...dates, new Date(clock.now).toISOString().slice(0, 10)] };
}
