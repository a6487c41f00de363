// Everything that the monitor can name, each through the public port.
import { expect, test } from 'vitest';
import { ADVICE, RULES } from '../../../src/gpu/monitor.js';
import { clientOf, writeDwords } from './client.js';

const WORKAROUND = 'writel 0xb01c 0x3c47ff8c';
const WORK = 'l3 tex read 0';
const ERROR = 'fault transient 1 2 100 0; provoke 1 2 100';
const RESET = `writel 0x941c 2; clock_step; ${WORKAROUND}`;
const ungated = (requests: string) => `writel 0x9424 0; ${requests}; writel 0x9424 1`;
const remap = (value: number, offset = 0xb070) => ungated(`writel ${offset} ${value}`);
const run = (...dwords: number[]) => `${writeDwords(0x100000, [...dwords, 0x05000000])}; exec 0x100000`;
/** Two ways for all clients, from row 0, and a dirty line in the first. */
const DIRTY = 'writel 0xb010 0x00730000; writel 0xb020 0x200; l3 dc write 0 5';
const FLUSH = 'writel 0xb1f8 1';
const SLM_MODE = 'writel 0xb020 0x000800a1';

function findings(script: string) {
  const ask = clientOf();
  for (const reply of ask(WORKAROUND, ...script.split('; '))) expect(reply).toMatch(/^OK/);
  return ask('violations', 'advice');
}

const VIOLATIONS = [
  ['dop-gated-access', 'readl 0xb008'],
  ['dop-left-ungated', 'writel 0x9424 0; clock_step 50000000'],
  ['reporting-disabled', ungated('writel 0xb008 0x2000')],
  ['duplicate-remap', remap(0x0c810c81)],
  ['no-reset-after-error', `${ERROR}; ${ungated('writel 0xb008 0x2080')}; ${WORK}`],
  ['remap-not-programmed', `${ERROR}; ${RESET}; ${WORK}`],
  ['remap-not-restored', `${remap(0xc81)}; ${RESET}; ${WORK}`],
  ['illegal-allocation', 'writel 0xb020 0x00080042'],
  ['allocation-without-flush', `${WORK}; writel 0xb020 0x00040040`],
  ['uncached-bit-missing', `writel 0xb020 0x40; ${WORK}`],
  ['no-such-slm', 'l3 slm read 0'],
  ['slm-atomic-lanes', `${SLM_MODE}; lanes 0 3 atomic inc 0 0`],
  ['reserved-encoding', 'writel 0xb010 0x01733000'],
];

// At power-up the URB begins at row 0, and the read-only pool at row 1024.
const UNWISE = [
  ['workaround-missing', `writel 0x941c 2; clock_step; ${WORK}`],
  ...[0x8c47ff8c, 0x3c47ff84, 0x3c47ff88].map((value) => ['workaround-missing', `writel 0xb01c ${value}; ${WORK}`]),
  ['parity-masked', `writel 0x20a8 0; writel 0x4401c 0x20; ${RESET}; ${WORK}`],
  ['spare-left-unused', `${ERROR}; ${RESET}; ${remap(0x21, 0xb098)}; ${WORK}`],
  ['spare-left-unused', `${ERROR}; ${RESET}; ${remap(0, 0xb098)}; ${WORK}`],
  ['remap-under-data', `${WORK}; ${remap(0x8001)}`],
  ['remap-under-data', `l3 urb write 0 5; ${remap(1)}`],
  ['remap-under-data', `${SLM_MODE}; l3 slm write 0 5; ${remap(0x8001, 0xb090)}`],
  ['remap-under-data', `${remap(1)}; l3 urb write 0 5; ${remap(0)}`],
  ['remap-under-data', `${remap(1)}; l3 urb write 0 5; ${remap(0x10000)}`],
  [
    'remap-under-data',
    `${run(0x0c000000, 0x1100, 0x0c000000, 0x2100)}; ${remap(1)}; l3 urb write 0 5; ${run(0x0c000000, 0x1100)}`,
  ],
  ['remap-under-data', `l3 urb write 0 5; l3 urb write 256 6; ${remap(0x00210001)}; ${remap(0x00210000)}`],
  ['uncached-with-ways', 'writel 0xb020 0x02040040'],
  ['uncached-with-ways', 'writel 0xb010 0x09730000'],
  ['uneven-pool', 'writel 0xb020 0x00060040'],
  ['low-bandwidth-unused', 'writel 0xb020 0x00080091'],
  ...[0x09000000, 0x39000000, 0x28000000, 0x2fc00000].map((value) => [
    'invalid-arbiter-order',
    `writel 0xb02c ${value}`,
  ]),
  ['ageing-without-op1', 'writel 0xb01c 0x3c47ff8e'],
];

test.each(VIOLATIONS)('violations names %s after %s', (rule, script) => {
  expect(findings(script)[0]).toBe(`OK ${rule}`);
});

test.each(UNWISE)('advice names %s after %s, which is no violation', (rule, script) => {
  expect(findings(script)).toEqual(['OK', `OK ${rule}`]);
});

test('every name is tested here', () => {
  expect(new Set(VIOLATIONS.map(([rule]) => rule))).toEqual(new Set(Object.keys(RULES)));
  expect(new Set(UNWISE.map(([rule]) => rule))).toEqual(new Set(Object.keys(ADVICE)));
});

test.each([
  ['a whole recovery', `${ERROR}; ${RESET}; ${remap(0xc81, 0xb098)}; ${WORK}`],
  ['a remap of a row that holds nothing', `${WORK}; l3 urb write 0 5; ${remap(0x21)}`],
  ['a remap after a flush', `${WORK}; l3 urb write 0 5; writel 0xb1f8 1; ${remap(0x80010001)}`],
  ['a remap that is undone before any work', `l3 urb write 0 5; ${remap(1)}; ${remap(0)}; ${WORK}`],
  ['a remap of a clean line that is then invalidated', `${WORK}; ${remap(0x8001)}; ${run(0x7a000002, 0x100400, 0, 0)}`],
  ['a remap just before a reset', `l3 urb write 0 5; ${remap(1)}; ${RESET}`],
  ['the workaround with other fields changed', `writel 0xb01c 0x3008000e; ${WORK}`],
  ["DC's bit set under the all-client pool", `writel 0xb020 0x2040; ${WORK}`],
  ["DC's bit clear under the all-client pool", `writel 0xb010 0x00730000; writel 0xb020 0x2040; ${WORK}`],
  ...[0b100100, 0b100001, 0b011000, 0b010010, 0b001001, 0b000110].map((order) => [
    `the arbiter's order ${order}`,
    `writel 0xb02c ${(0b01 << 28) | (order << 22)}`,
  ]),
])('%s draws no word', (_name, script) => {
  expect(findings(script)).toEqual(['OK', 'OK']);
});

test.each([
  ['a flush and a reset', `${FLUSH}; ${RESET}`],
  ['a flush, and then undoing it', `${FLUSH}; ${remap(0)}`],
  ['RC6 and a power cycle', 'power rc6; power cycle'],
  ['a change of ways', 'writel 0xb020 0x400'],
])('a remap of a dirty line, followed by %s, loses the write and is named', (_name, sequel) => {
  const ask = clientOf();
  ask(WORKAROUND, ...`${DIRTY}; ${remap(1)}; ${sequel}`.split('; '));
  expect(ask('readl 0x100000000', 'advice')).toEqual(['OK 0x0000000000000000', 'OK remap-under-data']);
});

test.each([
  ['violations', 'writel 0xb020 0x02040040', 'writel 0xb010 0x00730000'],
  ['advice', 'writel 0xb024 0x00080020', 'writel 0xb020 0x40; writel 0xb010 0x05730000'],
])('asking for %s while an allocation is half written gives no finding of the other kind', (question, first, rest) => {
  expect(findings(`${first}; ${question}; ${rest}; ${WORK}`)).toEqual(['OK', 'OK']);
});

test('advice is named again only if work goes on in the same way', () => {
  expect(
    clientOf()(WORK, 'advice', 'advice', WORK, 'violations', 'advice').filter((line) => !line.includes('0x')),
  ).toEqual(['OK workaround-missing', 'OK', 'OK', 'OK workaround-missing']);
});
