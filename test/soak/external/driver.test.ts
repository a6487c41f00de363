// The protocol, with a script of lines in place of a process.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RuleBroken } from '../../../src/soak/checkers/rules.js';
import { runSchedule } from '../../../src/soak/device-run.js';
import { outsideDriver } from '../../../src/soak/external/driver.js';
import { calmEpisode } from '../../../src/soak/fault-schedule.js';
import { VIOLATION } from '../../../src/soak/findings.js';
import { allocate } from '../../../src/spec/allocation.js';
import { fuzz } from '../../support/fuzz.js';

const JOB = { kernel: 'rendering', allocation: allocate({ urb: 32, dc: 16, ro: 16 }), context: 1, lines: 1, seed: 0 };

function converse(lines: string[], episode = {}) {
  const [left, replies] = [[...lines], [] as string[]];
  const request = () => {
    if (left.length === 0) throw new RuleBroken('driver-exited', 'the script is over');
    return left.shift();
  };
  const link = { request, reply: (line) => replies.push(line), noteIdle() {}, kill() {} };
  const episodes = [{ ...calmEpisode(1), ...episode }];
  const schedule = { sku: 'gt1', timed: false, programBy: 'mmio', gpuSeed: 0, durationMs: 2, episodes } as const;
  const { violations, tally } = runSchedule(
    schedule,
    outsideDriver(() => link),
  );
  return { replies, violation: violations[0], tally };
}

const hex = (...dwords: number[]) => `0x${Buffer.from(Uint32Array.from(dwords).buffer).toString('hex')}`;

const ENABLE = ['writel 0x20a8 0', 'writel 0x44014 0', 'writel 0x4401c 0x20', 'writel 0x4400c 0x80000000'];
const SWITCH = [0x0c000000, 0x00101100];
const ALLOCATE = [0x11000005, 0xb010, 0x730000, 0xb020, 0x2040040, 0xb024, 0];
const LAUNCH = [0x7b000005, 1, 1, 0, 1, 0, 0];
const FLUSH = [0x7a000002, 0x100020, 0, 0];

function submit(...commands: number[][]) {
  const batch = [...commands.flat(), 0x05000000];
  return [`write 0x100001000 ${4 * batch.length} ${hex(...batch)}`, 'submit 0x1000'];
}

const RUN = submit(SWITCH, ALLOCATE, LAUNCH, FLUSH);
const withJob = (lines: string[], enable = ENABLE, episode = {}) =>
  converse(['idle', ...enable, 'idle', ...lines, 'idle'], { jobs: [JOB], ...episode });

test('a job is offered with its context and allocation, runs from a batch in memory, and is accepted', () => {
  const { replies, violation, tally } = withJob([...RUN, 'readl 0x209c', 'clock_step', 'accept 0']);
  expect([replies[0], ...replies.slice(5, 9)]).toEqual([
    'OK start 2',
    'OK job 0 0x00101000 0x00730000 0x02040040 0x00000000',
    ...['OK', 'OK', 'OK 0x0000000000000000'],
  ]);
  expect([violation, tally.jobs.correct]).toEqual([undefined, 1]);
});

test('a driver that leaves out the workaround is advised, and passes', () => {
  const { violation, tally } = withJob([...RUN, 'clock_step', 'accept 0']);
  expect([violation, tally.advice]).toEqual([undefined, { 'workaround-missing': 1 }]);
  expect(withJob(['writel 0xb01c 0x3c47ff8c', ...RUN, 'clock_step', 'accept 0']).tally.advice).toBeUndefined();
});

test.each([
  ['wrong-context', /in no context/, submit(ALLOCATE, LAUNCH, FLUSH)],
  ['wrong-context', /in context 0x00100000/, submit([0x0c000000, 0x00100100], ALLOCATE, LAUNCH, FLUSH)],
  ['wrong-allocation', /L3SQCREG1/, submit(SWITCH, [0x11000001, 0xb020, 0x2040040], LAUNCH, FLUSH)],
  ['job-accepted-early', /kernel of a job started after/, [...RUN, 'clock_step', ...RUN]],
  ['job-accepted-early', /had not ended/, [...RUN, 'clock_step', ...RUN, 'clock_step 200']],
  ['bad-request', /wrong 3DPRIMITIVE/, submit(SWITCH, ALLOCATE, LAUNCH.with(4, 0), FLUSH)],
  ['bad-request', /0x10000000 is not the driver's/, submit([0x12000001, 0x2094, 0x10000000])],
  ['bad-request', /0x00200100 is not the driver's/, submit([0x0c000000, 0x00200100])],
])('a job that is run wrongly breaks %s: %s', (rule, detail, lines) => {
  const wait = rule === 'job-accepted-early' ? [] : ['clock_step'];
  expect(withJob([...lines, ...wait, 'accept 0']).violation).toMatchObject({
    rule,
    detail: expect.stringMatching(detail),
  });
});

test('a job whose only fault was in a parity bit is right, and still must not be accepted', () => {
  const fault = { kind: 'transient', bank: 0, subbank: 0, row: 0, bit: 64 };
  const { violation } = withJob([...RUN, 'clock_step', 'accept 0'], ENABLE, { faults: [{ fault, afterNs: 0 }] });
  expect(violation.rule).toBe('spoiled-job-accepted');
});

test.each([
  ['RENDER_IMR', 0],
  ['GTIMR', 1],
  ['GTIER', 2],
  ['DEIER', 3],
])('a driver that rests with parity shut out by %s is caught with no error to lose', (name, write) => {
  expect(withJob([...RUN, 'clock_step', 'accept 0'], ENABLE.toSpliced(write, 1)).violation).toMatchObject({
    rule: 'parity-interrupt-off',
    detail: expect.stringContaining(`after its start with ${name}`),
  });
});

test('a job must not be started during a quiesce, even if it ends before the power goes', () => {
  const hostEvent = { kind: 'power', afterNs: 0 };
  const { violation } = withJob(['idle', ...RUN, 'clock_step', 'accept 0'], ENABLE, { hostEvent });
  expect(violation.rule).toBe('not-quiesced');
});

test('an interrupt that is never acknowledged is named, long before the flood limit', () => {
  const lines = ['idle', ...ENABLE, 'writel 0x4401c 0x21', ...submit([0x01000000]), ...new Array(1001).fill('idle')];
  expect(converse(lines).violation).toMatchObject({
    rule: 'interrupt-not-served',
    detail: expect.stringContaining('GTIIR = 0x00000001'),
  });
});

test('the GPU must not be used before the first idle', () => {
  expect(converse(['endianness', 'idle', ...ENABLE, 'idle']).violation).toBeUndefined();
  expect(converse(['readl 0x2094', 'idle']).violation.rule).toBe('bad-request');
});

test('a time that a stall has overtaken may still be set, and an earlier one may not', () => {
  const stalls = [{ after: 'start', accesses: 0, ns: 9000 }];
  const setting = (ns: number) => withJob(['readl 0x2094', `clock_set ${ns}`], ENABLE, { stalls });
  expect(setting(1_001_000).replies.at(-1)).toBe('OK 1009500');
  expect(setting(1_000_000).violation.rule).toBe('bad-request');
});

test('time passes only when the driver says so, and an alarm wakes it', () => {
  const lines = [
    'idle',
    'clock_step 100\r',
    'readl 0x2094',
    'clock_set 1000',
    'alarm 5000',
    'idle',
    'clock_step 0',
    'idle',
  ];
  expect(converse(lines).replies).toEqual([
    'OK start 2',
    'OK 100',
    'OK 0x0000000000000000',
    'OK 1000',
    'OK',
    'OK alarm',
    'OK 6000',
  ]);
});

test('rows are recalled in the order of their last errors, each with its count and last note', () => {
  const stores = ['store 0 1 5 -1 a', 'store 1 7 2047 1', 'store 0 1 5 0 b'];
  const { replies } = converse(['idle', ...stores, 'recall 0', 'recall 1', 'recall 2']);
  expect(replies.slice(4)).toEqual(['OK 1 7 2047 1 -', 'OK 0 1 5 2 b', 'OK']);
});

test('a driver that asks for notices hears of the line, ahead of a reply', () => {
  const enable = [
    'irq_intercept_in gpu',
    'writel 0x20a8 0',
    'writel 0x44014 0',
    'writel 0x4401c 1',
    'writel 0x4400c 0x80000000',
  ];
  const interrupt = [`write 0x100000000 8 ${hex(0x01000000, 0x05000000)}`, 'exec 0', 'writel 0x44018 1'];
  expect(converse(['idle', ...enable, ...interrupt]).replies.slice(-4)).toEqual([
    'IRQ raise 0',
    'OK',
    'IRQ lower 0',
    'OK',
  ]);
});

test.each([
  [{ kind: 'full', afterNs: 0 }, ['OK reset full']],
  [{ kind: 'power', afterNs: 0 }, ['OK quiesce', 'OK power_up']],
])('the host event %j comes as %j', (hostEvent, events) => {
  expect(converse(['idle', 'idle', ...events.map(() => 'idle')], { hostEvent }).replies.slice(1)).toEqual(events);
});

test.each([
  ['', /no such request/],
  ['idle now', /one word too many/],
  ['store 2 0 0 -1', /BANK 2 is out of range/],
  ['store 0 0 0 2', /SPARE 2 is out of range/],
  [`store 0 0 0 0 ${'n'.repeat(257)}`, /NOTE is malformed/],
  ['readl 0x110000000', /0x10000000 is not the driver's/],
  ['submit 0', /no MI_BATCH_BUFFER_END/],
  ['submit 2', /multiple of 4/],
  ['clock_step -1', /out of range/],
  ['fault transient 0 0 0 0', /keeps that request for itself/],
])('%j is a bad request', (line, detail) => {
  expect(converse(['idle', line]).violation).toMatchObject({
    rule: 'bad-request',
    detail: expect.stringMatching(detail),
  });
});

test('any lines end in a verdict that can be stored, and never in a crash', async () => {
  const word = fc.oneof(
    fc.constantFrom(
      '0',
      '1',
      '-1',
      '4',
      '0xb008',
      '0x941c',
      '0x9424',
      '0x100000000',
      '0x1001ffffc',
      '0x05000000',
      '1048576',
    ),
    fc.bigInt(-(2n ** 70n), 2n ** 70n).map(String),
    fc.string({ unit: 'binary', maxLength: 4 }),
  );
  const verbs =
    'readl writel read write memset b64read b64write submit exec clock_step clock_set alarm accept give_up store recall';
  const soup = fc
    .tuple(fc.constantFrom(...verbs.split(' ')), fc.array(word, { maxLength: 5 }))
    .map((parts) => parts.flat().join(' '));
  const dword = fc.oneof(
    fc.nat(2 ** 32 - 1),
    fc.constantFrom(0, 2, 0x0c000000, 0x11000001, 0x12000001, 0x14800001, 0x7b000005, 0xb020, 0x941c),
  );
  const sound = fc.oneof(
    fc.constantFrom('idle', 'submit 0', 'exec 0', 'clock_step', 'clock_step 1000000', 'alarm 10', 'store 0 0 0 -1'),
    fc
      .tuple(fc.constantFrom(0xb010, 0xb020, 0xb024, 0xb070, 0xb1fc, 0x941c, 0x9424), dword)
      .map(([at, value]) => `writel ${at} ${value}`),
    fc
      .array(dword, { maxLength: 12 })
      .map((dwords) => `write 0x100000000 512 ${hex(...dwords, ...Array(16).fill(0x05000000))}`),
  );
  const lines = fc.array(fc.oneof({ arbitrary: sound, weight: 6 }, { arbitrary: soup, weight: 1 }), {
    maxLength: 30,
    size: 'max',
  });
  const property = fc.property(lines, (script) => {
    const { violation } = converse(['idle', 'idle', ...script], { jobs: [JOB] });
    if (violation) expect(VIOLATION.parse(violation).rule, violation.detail).not.toBe('crash');
  });
  await fuzz(property, { seed: 13, runs: 200 });
});
