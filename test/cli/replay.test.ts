import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { l3dpf, l3dpfJson, launch, ROOT, temporaryFile } from '../support/command.js';

const TRADITIONAL = join(ROOT, 'fixtures/traces/transpose.din');
const EXTENDED = join(ROOT, 'fixtures/traces/transpose.xdin');
const TWO_WAYS = ['--allocation', 'all=2', '--no-hash'];
/** From `dineroIV -l1-usize 16k -l1-ubsize 64 -l1-uassoc 2 -l1-urepl l`, which sent 4,096 bytes to memory. */
const DINERO = { accesses: 192, hits: 119, misses: 73, writebacks: 64 };

test.each([TRADITIONAL, EXTENDED])('%s gives the counts that Dinero IV gives', async (path) => {
  expect(await l3dpfJson(['replay', path, ...TWO_WAYS])).toMatchObject(DINERO);
});

test('so do gzip and standard input', async () => {
  const text = readFileSync(EXTENDED);
  const results = await Promise.all([
    l3dpfJson(['replay', temporaryFile('trace', gzipSync(text)), ...TWO_WAYS]),
    l3dpfJson(['replay', '-', ...TWO_WAYS], { input: text }),
    l3dpfJson(['replay', '-', ...TWO_WAYS], { input: gzipSync(text) }),
  ]);
  expect(results).toMatchObject([DINERO, DINERO, DINERO]);
});

test('people get a table by pool and bank, and no progress bar off a terminal', async () => {
  const input = 'w 0 4\nr 0 4\nr 40 4\ni 80 4\n';
  const { stdout, stderr } = await l3dpf(['replay', '-', '--sku', 'gt1', '--allocation', 'dc=8'], { input });
  expect(stderr).toBe('');
  expect(stdout.split('\n')).toEqual([
    'pool      bank  hits  misses  write-backs',
    'dc           0     1       1            1',
    'dc           1     0       1            0',
    'uncached           0       1            0',
    'total              1       3            1',
    '',
    '4 accesses, 75.00% missed.',
    '1 of the write-backs came at the end of the trace.',
    '',
  ]);
});

test.each([
  ['', 'it is empty'],
  ['\n  \r\n', 'it is empty'],
  ['# made by hand\n\n', 'every line is a comment, since it starts with #.'],
  ['# a title\n#r 1f00 4\n# 1 20', 'If "#r 1f00 4" is a record, take the # off each line'],
  ['==7== Lackey\n', '--trace-mem=yes'],
  ['c 0 0\nv 40 4\n', 'its records are all copy-backs and invalidations'],
])('the trace %j has no accesses, and the remark says why', async (input, cause) => {
  const { status, stdout, stderr } = await l3dpf(['replay', '-', '--json'], { input });
  expect([status, JSON.parse(stdout).accesses]).toEqual([0, 0]);
  expect(stderr).toContain(cause);
  expect(stderr.includes('lackey')).toBe(input.includes('Lackey'));
});

describe('a file that is large enough for a second thread', () => {
  const PADDING = `# ${'-'.repeat(997)}\n`.repeat(4400);
  // Enough records to go round the threads' shared memory twice.
  const text = Array.from(
    { length: 600_000 },
    (_, n) => `${'rwi'[n % 3]} ${((n * n) % 0x50003).toString(16)} 4\n`,
  ).join('');

  test('gives the counts that the same trace gives on standard input', async () => {
    expect(text.length).toBeGreaterThan(4 * 2 ** 20);
    const [threaded, plain] = await Promise.all([
      l3dpfJson(['replay', temporaryFile('large.din', text)]),
      l3dpfJson(['replay', '-'], { input: text }),
    ]);
    expect(threaded).toEqual(plain);
    expect(threaded.accesses).toBeGreaterThan(600_000);
  });

  test.each([
    ['has a bad line', `${PADDING}r 0 4\nr 40\n`, [], 2, ':4402: expected a size in hex'],
    ['has no accesses', PADDING, [], 0, 'every line is a comment'],
    ['comes with a bad option', text, ['--allocation', 'all=64'], 2, 'at most 63 ways'],
  ])('and %s ends with the reason', async (_name, content, flags, status, reason) => {
    const result = await l3dpf(['replay', temporaryFile('large.din', content), ...flags]);
    expect(result).toMatchObject({ status, stderr: expect.stringContaining(reason) });
  });
});

test('an SLM allocation that leaves low-bandwidth ways unused is remarked on', async () => {
  const remarkOn = async (allocation: string) => (await l3dpf(['replay', EXTENDED, '--allocation', allocation])).stderr;
  expect(await remarkOn('slm=16,urb=8,dc=8,ro=16')).toContain('have 8 of their 16 ways');
  expect(await remarkOn('slm=16,urb=8,dc=8,ro=32')).toBe('');
});

test('a bad line is named by its number, however deep it lies', async () => {
  const path = temporaryFile('deep.din', `${'r 1f00 4\r\n'.repeat(100_000)}r 1f00 four\r\n`);
  expect(await l3dpf(['replay', path, '--json'])).toEqual({
    status: 2,
    stdout: '',
    stderr: `l3dpf: ${path}:100001: expected a size in hex: "r 1f00 four"\n`,
  });
});

test.each([
  ['plain text', (text: string) => text],
  ['gzip', gzipSync],
])('a bad line in %s ends the command while the pipe is still open', async (_name, encode) => {
  const { child, ended } = launch(['replay', '-']);
  child.stdin.write(encode('r 0 4\nnonsense\n'));
  expect(await ended).toBe(2);
});

test.each([
  [['no-such.din'], 'cannot read no-such.din: there is no such file'],
  [[EXTENDED, '--allocation', 'all=64'], 'a pool has at most 63 ways'],
  [[EXTENDED, '--format', 'lackey'], ':1: expected a comma and a size'],
])('%j is refused in one line', async (words, reason) => {
  const { status, stderr } = await l3dpf(['replay', ...words]);
  expect({ status, lines: stderr.split('\n') }).toEqual({ status: 2, lines: [expect.stringContaining(reason), ''] });
});

test('memory stays bounded on a trace that writes to half a million pages', async () => {
  const reportPeak = `process.on('exit',()=>console.error(process.resourceUsage().maxRSS))`;
  const env = { NODE_OPTIONS: `--max-old-space-size=48 --import=data:text/javascript,${reportPeak}` };
  const { child, output, ended } = launch(['replay', '-', '--json'], { env });
  for (let run = 0; run < 50; run++) {
    const pages = Array.from({ length: 10_000 }, (_, index) => (run * 10_000 + index) * 0x10_0001);
    const text = pages.map((page) => `w ${page.toString(16)}0000 4\n`).join('');
    if (!child.stdin.write(text)) await once(child.stdin, 'drain');
  }
  child.stdin.end();
  expect(await ended).toBe(0);
  expect(JSON.parse(output.stdout)).toMatchObject({ misses: 500_000, writebacks: 500_000 });
  expect(Number.parseInt(output.stderr, 10)).toBeLessThan(250 * 1024);
});
