import { expect, test } from 'vitest';
import { l3dpf, l3dpfJson } from '../support/command.js';

const trace = (count, record) => Array.from({ length: count }, (_, index) => `${record(index)}\n`).join('');
const replay = (input, ...words) => l3dpfJson(['replay', '-', ...words], { input });
const hex = (number) => number.toString(16);

test('--timed gives the counts of the untimed replay, and accounts for every access and byte', async () => {
  const input = trace(20_000, (index) =>
    index % 3000 === 2999
      ? `${'cv'[(index % 6000 > 3000) * 1]} 0 0`
      : `${index % 97 ? 'rwi'[index % 3] : 'v'} ${hex((Math.imul(index, index) >>> 0) % 0x40000)} 8`,
  );
  const [untimed, timed] = await Promise.all(
    [[], ['--timed']].map((words) => replay(input, '--allocation', 'dc=4,ro=4', ...words)),
  );
  const { cycles, bytesPerCycle, clients, ...counts } = timed;
  expect(counts).toEqual(untimed);
  expect(Math.min(counts.hits, counts.misses, counts.writebacks)).toBeGreaterThan(100);
  expect(clients.map(({ client }) => client)).toEqual(['dc', 'inst']);
  expect(clients[0].accesses + clients[1].accesses).toBe(counts.accesses);
  expect(bytesPerCycle * cycles).toBeCloseTo(8 * input.match(/^[rwi]/gm).length);
});

test('percentiles follow the waits of 10 reads of one line, under the latencies that the user sets', async () => {
  const input = trace(10, () => 'r 0 4');
  const { cycles, clients } = await replay(input, '--latency', 'lookup=100', '--latency', 'Memory=0x3E8');
  // The nth is offered at cycle (n - 1) / 2, and answered after n look-ups, one fetch, one fill and the crossbar.
  const wait = (nth) => Math.ceil(100 * nth + 1000 + 8 + 20 - (nth - 1) / 2);
  expect(cycles).toBe(2028);
  expect(clients[0].latency).toEqual({ p50: wait(5), p90: wait(9), p99: wait(10), max: wait(10) });
});

test('--register sets a register by name or offset, or one field, and the last word counts', async () => {
  const input = trace(400, (line) => `r ${hex(256 * line)} 4`);
  const settings = [
    ['l3sqcreg1=0x00100000'],
    ['0xB010=0x00200000'],
    ['L3SQCREG1.SQGHPCI=0x10', 'L3SQCREG1.SQGHPCI=0x40', 'L3SQCREG1.sqdci=1'],
  ];
  const runs = settings.map((each) => replay(input, '--no-hash', ...each.flatMap((word) => ['--register', word])));
  // Each credit serves one miss in 8 + 150 + 8 cycles.
  const credits = (await Promise.all(runs)).map(({ cycles }) => Math.round((400 * 166) / cycles));
  expect(credits).toEqual([2, 4, 8]);
});

test("a trace's whole-cache copy-back takes the time of a flush, and its end takes none", async () => {
  const [plain, flushed] = await Promise.all(['w 0 4\n', 'w 0 4\nc 0 0\n'].map((input) => replay(input, '--timed')));
  expect(plain.cycles).toBe(4 + 8 + 150 + 8 + 20);
  expect(flushed.cycles - plain.cycles).toBeGreaterThan(63 * 32);
});

test('people get a table, the caveat, and a word about a field that has no effect', async () => {
  const { stdout, stderr } = await l3dpf(['replay', '-', '--register', 'L3SQCREG1.SQROE=1'], { input: 'i 0 4\n' });
  expect(stdout).toMatch(/^inst +1 +0.0215 +186 +186 +186 +186$/m);
  expect(stdout).toContain('approximate');
  expect(stderr).toBe('L3SQCREG1.SQROE is only stored, and has no effect\n');
});

test.each([
  ['--register L3SQCREG1.SQACI=2', /reserved-encoding.*SQACI/],
  ['--register L3SQCREG1=0x730000 --allocation ro=32', /uncached-bit-missing/],
  ['--register L3SQCREG1.SQACI=4', /0 to 3/],
  ['--register L3SQCREG1.NONE=1', /one of .*SQGHPCI/],
  ['--register GDRST=1', /one of L3SQCREG1/],
  ['--register L3SQCREG2', /name and its value/],
  ['--latency memory=0', /1 to 10000/],
  ['--latency constructor=1', /one of crossbar/],
])('%s is refused', async (words, message) => {
  const { status, stdout, stderr } = await l3dpf(['replay', '-', ...words.split(' ')], { input: 'r 0 4\n' });
  expect([status, stdout]).toEqual([2, '']);
  expect(stderr).toMatch(message);
});
