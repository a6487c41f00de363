import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { launchBrowser } from '../support/browser.js';
import { l3dpf, l3dpfJson, temporaryFile, temporaryFolder } from '../support/command.js';

const browser = await launchBrowser();

const CAMPAIGN = ['soak', '--seed', 3, '--faults', 600, '--duration', '5y'];
const number = (count: number) => count.toLocaleString('en-US');
const total = (titles: string[]) => titles.reduce((sum, title) => sum + Number(/(\d+) \w+$/.exec(title)[1]), 0);

async function open(path: string, options = {}) {
  const page = await browser.newPage(options);
  const trouble: string[] = [];
  page.on('request', (request) => request.isNavigationRequest() || trouble.push(request.url()));
  page.on('console', (message) => trouble.push(message.text()));
  await page.goto(pathToFileURL(path).href);
  expect(trouble).toEqual([]);
  return page;
}

test('the report stands alone, and shows the numbers of the campaign and of its baseline', async () => {
  const path = join(temporaryFolder(), 'soak.html');
  const { tally, digest } = await l3dpfJson([...CAMPAIGN, '--report', path]);
  const none = (await l3dpfJson([...CAMPAIGN, '--driver', 'none'])).tally;
  const page = await open(path, { colorScheme: 'light' });
  const cells = (name) => page.getByRole('row', { name }).getByRole('cell').allInnerTexts();
  const harm = ({ jobs }) => {
    const all = jobs.correct + jobs.escaped + jobs.corrupted + jobs.lost;
    return expect.stringMatching(`, ${number(jobs.escaped + jobs.corrupted)} of ${number(all)}\\s+95% interval`);
  };
  expect(await cells(/^Corrupted/)).toEqual([harm(tally), harm(none)]);
  expect(await cells(/^detected/)).toEqual(
    [tally, none].map(({ outcomes }) => expect.stringMatching(`^${outcomes.detected} `)),
  );
  const titles = (name) => page.getByRole('img', { name }).locator('title').allTextContents();
  expect(total(await titles(/^Resets/))).toBe(tally.resets);
  expect(total((await titles(/^Errors/)).filter((title) => title.startsWith('bank')))).toBe(tally.errors);
  expect(await page.locator('main').innerText()).toContain(digest);

  const background = (shown) => shown.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const phone = await open(path, { colorScheme: 'dark', viewport: { width: 360, height: 700 } });
  expect(await background(phone)).not.toBe(await background(page));
  expect(await phone.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
});

test('a violation is shown, and the name of a profile stays text', async () => {
  const path = join(temporaryFolder(), 'soak.html');
  const profile = temporaryFile('<img src=x> & "so on".yaml', '');
  await l3dpf(['soak', '--faults', 20, '--driver', 'writes-0x2000', '--profile', profile, '--report', path]);
  const page = await open(path);
  const text = await page.locator('main').innerText();
  for (const part of ['Failed: 1 of 1 device', 'reporting-disabled', profile, 'one device gives no interval']) {
    expect(text).toContain(part);
  }
  expect(await page.locator('img, script').count()).toBe(0);
});

test('merged shards give the same page as one run', async () => {
  const file = (
    (folder) => (name) =>
      join(folder, name)
  )(temporaryFolder());
  const small = ['soak', '--faults', 200];
  await l3dpf([...small, '--report', file('whole.html')]);
  for (const shard of [1, 2]) await l3dpf([...small, '--shard', `${shard}/2`, '--out', file(`${shard}.json`)]);
  await l3dpf([...small, '--driver', 'none', '--out', file('none.json')]);
  const merge = ['soak', 'merge', file('2.json'), file('1.json'), '--report'];
  await l3dpf([...merge, file('given.html'), '--baseline', file('none.json')]);
  await l3dpf([...merge, file('run.html')]);
  for (const name of ['given.html', 'run.html']) {
    expect(readFileSync(file(name), 'utf8')).toBe(readFileSync(file('whole.html'), 'utf8'));
  }
});

test("a study's report draws a curve through each policy's survival", async () => {
  const path = join(temporaryFolder(), 'fleet.html');
  const study = ['simulate', '--duration', '2y', '--devices', 6, '--policy', 'top-two,none', '--report', path];
  const { policies } = await l3dpfJson(study);
  const page = await open(path, { viewport: { width: 360, height: 700 } });
  const grid = await page.locator('line.rule').evaluateAll((lines) => lines.map((line) => line.y1.baseVal.value));
  const [bottom, top] = [Math.max(...grid), Math.min(...grid)];
  for (const [index, { survival }] of policies.entries()) {
    const points = await page.locator('.curve').nth(index).locator('polyline').first().getAttribute('points');
    const shares = points.split(' ').map((point) => (bottom - Number(point.split(',')[1])) / (bottom - top));
    expect(shares).toEqual([1, ...survival.map(({ share }) => expect.closeTo(share, 2))]);
  }
  expect(await page.getByRole('rowheader', { name: /year/ }).allInnerTexts()).toEqual(['1 year', '2 years']);
  expect(await page.locator('main').innerText()).toContain('predict nothing about real chips');
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
});
