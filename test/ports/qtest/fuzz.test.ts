// Any request or batch gives a result or a refusal, and leaves a GPU that works.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { GpuOptions } from '../../../src/gpu/gpu.js';
import { timedPath } from '../../../src/gpu/timed/timed-path.js';
import { fuzz } from '../../support/fuzz.js';
import { clientOf, ENABLE_INTERRUPTS, writeDwords } from './client.js';

const RUNS = { seed: 5, runs: 60 };
const REPLY = /^(OK(( 0x[\da-f]+)+| \d+|( \w+=\d+)+|( [a-z\d-]+)+| [A-Za-z\d+/]+=*)?|FAIL (\d+|[^\p{Cc}]{5,400}))$/u;

const oneOf = (words: string) => fc.constantFrom(...words.split(' '));
const dword = fc.oneof(fc.nat(3), fc.constant(0xffffffff), fc.noBias(fc.integer({ min: 0, max: 0xffffffff })));
const register = fc.oneof(
  fc.nat(16).map((index) => 0xb000 + 4 * index),
  fc.constantFrom(0x20a8, 0x941c, 0x9424, 0xb070, 0xb0ec, 0xb1f8, 0xb1fc, 0x4400c, 0x44014, 0x44018, 0x4401c),
);
const offset = fc.oneof(fc.nat(256), fc.nat(2 ** 30 - 1)).map((index) => 4 * index);
const address = fc.oneof(
  register,
  offset.map((at) => 2 ** 32 + at),
);
const small = fc.nat(2);
const client = oneOf('dc inst state const tex urb slm');

const line = (...words: (string | fc.Arbitrary<unknown>)[]) =>
  fc.tuple(...words.map((word) => (typeof word === 'string' ? fc.constant(word) : word))).map((all) => all.join(' '));

const wellFormed = fc.oneof(
  line('readl', address),
  line('writel', address, dword),
  line('writel', register, dword),
  line('writel', '0xb020', oneOf('0x020400a1 0x0a0800a1 0x100 0x02040040')),
  line(oneOf('read b64read'), address, fc.nat(300)),
  line('write', address, fc.nat(300), '0x00ff80'),
  line('b64write', address, fc.nat(300), fc.base64String()),
  line('memset', address, fc.nat(600), fc.nat(255)),
  line(oneOf('clock_step clock_set'), fc.bigInt(0n, 2n ** 64n)),
  line('fault', oneOf('transient stuck-0 stuck-1 intermittent'), small, small, small, fc.nat(64), oneOf(' 0 1')),
  line('provoke', small, small, small),
  line('l3', client, 'read', offset),
  line('l3', client, 'write', offset, dword),
  line('l3', client, 'write', offset, dword, fc.nat(7)),
  line('lanes', small, '0x81', 'read', small, small),
  line('lanes', small, '0x400', 'write', small, dword, fc.nat(15)),
  line('lanes', small, fc.nat(3), 'atomic', 'inc', small, small),
  line('l3', client, 'atomic', oneOf('add imin cmpwr predec'), offset, dword, dword),
  fc.constantFrom(
    'power rc6',
    'power cycle',
    'violations',
    'advice',
    'counters',
    'endianness',
    'clock_step',
    'irq_intercept_in gpu',
  ),
);
const noise = fc.oneof(fc.string({ unit: 'binary' }), oneOf('-1 0x 0x10000000000000000 1e9 NaN __proto__'));
const mangled = fc
  .tuple(wellFormed, fc.nat(6), small, noise)
  .map(([request, at, dropped, word]) => request.split(' ').toSpliced(at, dropped, word).join(' '));

const command = fc.oneof(
  fc.tuple(fc.constant(0x11000001), register, dword),
  fc.tuple(fc.constantFrom(0x12000001, 0x14800001), register, dword),
  fc.tuple(fc.constant(0x0c000000), fc.oneof(dword, fc.constantFrom(0x1100, 0x2100, 0x2101))),
  fc.tuple(fc.constant(0x7a000002), dword, dword, dword),
  fc.tuple(fc.constantFrom(0, 0x01000000)),
  fc.tuple(
    fc
      .tuple(fc.constantFrom(0x0c, 0x11, 0x12, 0x7a, 0x7b), fc.nat(255))
      .map(([opcode, length]) => opcode * 2 ** 24 + length),
  ),
  fc.tuple(dword),
);
/** It starts where a context's image may land, and is followed by more ends than a command can swallow. */
const batch = fc
  .array(command, { maxLength: 30 })
  .map((commands) => [writeDwords(0x1080, [...commands.flat(), ...Array(260).fill(0x05000000)]), 'exec 0x1080']);

function survives(options: GpuOptions, requests: string[]) {
  const ask = clientOf(options);
  ask(...ENABLE_INTERRUPTS, 'writel 0x9424 0');
  for (const request of requests) {
    const lines = ask(request);
    expect(lines.pop()).toMatch(REPLY);
    for (const notice of lines) expect(notice).toMatch(/^IRQ (raise|lower) 0$/);
  }
  ask('power cycle', 'l3 dc write 0 0x600d', writeDwords(0x40, [0x14800001, 0xb038, 0, 0x05000000]));
  expect(ask('exec 0x40', 'readl 0xb038')).toEqual(['OK', 'OK 0x000000000000600d']);
}

const gpu = fc.record({ sku: fc.constantFrom('gt1', 'gt2'), requestPath: fc.constantFrom(undefined, timedPath) });

test('any requests get one well-formed reply each', async () => {
  const requests = fc.array(fc.oneof(wellFormed, wellFormed, mangled), { maxLength: 150, size: 'max' });
  await fuzz(fc.property(gpu, requests, survives), RUNS);
});

test('any batches end, whatever state the GPU is in', async () => {
  const requests = fc.array(fc.oneof(batch, fc.array(wellFormed)), { maxLength: 20 }).map((groups) => groups.flat());
  await fuzz(fc.property(gpu, requests, survives), RUNS);
});
