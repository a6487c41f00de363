import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { l3dpf, l3dpfJson, temporaryFile, temporaryFolder } from '../../support/command.js';

const DEFECT = `episodes:
  - faults: [{ kind: stuck-1, bank: 1, subbank: 2, row: 100 }]
    tests: [{ bank: 1, subbank: 2, row: 100 }]`;

const job = (context) => `{ kernel: rendering, ways: "urb=32,ro=32", lines: 2, context: ${context} }`;
const EVENTFUL = `episodes:
  - jobs: [${job(0)}, ${job(1)}, ${job(0)}]
  - at: 3y
    faults: [{ kind: stuck-1, bank: 1, subbank: 2, row: 100 }]
    tests: [{ bank: 1, subbank: 2, row: 100 }]
    failingResets: { render: 1 }
  - jobs: [${job(0)}]
    deaths: [{ after: batch, accesses: 0 }]`;

function expectInOrder(text: string, lines: string[]) {
  let from = 0;
  for (const line of lines) {
    from = text.indexOf(line, from);
    expect(from, line).toBeGreaterThan(0);
  }
}

test('--trace tells a case that a person wrote, in order and with registers by name', async () => {
  const { status, stdout } = await l3dpf(['soak', 'replay', temporaryFile('case.yaml', DEFECT), '--trace']);
  expectInOrder(stdout, [
    'Episode 1',
    '* stuck-1 fault in bank 1 sub-bank 2 row 100, bit 0',
    '* parity latches an error in bank 1 sub-bank 2 row 100',
    'read L3CDERRST1 = 0x00192A80  (an error in bank 1 sub-bank 2 row 100)',
    'store an error in bank 1 sub-bank 2 row 100',
    'write GDRST = 0x00000002  (RENDER)',
    'write L3B0REG0 to L3B1REG1 = 0',
    'write L3B1REG2 = 0x00000C81  (spare 0: row 100)',
    'Passed',
  ]);
  expect(stdout).toMatch(
    /is tested\n.*parity latches.*\n.*the interrupt line rises\n.*the driver is called: interrupt\n/,
  );
  expect(status).toBe(0);
});

test('the trace has the ends of jobs, the contexts and the resets that fail', async () => {
  const { trace } = await l3dpfJson(['soak', 'replay', temporaryFile('case.yaml', EVENTFUL), '--trace']);
  expectInOrder(trace.join('\n'), [
    ...['the kernel of job 0 starts', 'the kernel of job 0 ends', 'a batch ends', 'job 0 is accepted'],
    ...['saved in context 0x00100000', 'the kernel of job 1 starts', 'restored from context 0x00100000'],
    ...['a render reset, which fails', 'halts for a full reset\n', 'a full reset wipes', 'the driver is killed'],
  ]);
});

test('the access that breaks a rule is in the trace', async () => {
  const words = ['soak', 'replay', temporaryFile('case.yaml', DEFECT), '--trace', '--driver', 'skips-ungating'];
  expect((await l3dpf(words)).stdout).toMatch(/(read|write) L3CDERRST1.*\n.*VIOLATION of dop-gated-access/);
});

test('--trace-out writes events whose slices nest and end, on named tracks, with the idle years cut out', async () => {
  const out = join(temporaryFolder(), 'trace.json');
  await l3dpfJson(['soak', 'replay', temporaryFile('case.yaml', EVENTFUL), '--trace-out', out]);
  const { traceEvents } = JSON.parse(readFileSync(out, 'utf8'));
  const tracks = new Map(
    traceEvents.filter(({ name }) => name === 'thread_name').map(({ tid, args }) => [tid, args.name]),
  );
  const [open, slices] = [new Map(), []];
  let now = 0;
  for (const event of traceEvents.filter(({ ph }) => ph !== 'M')) {
    const { ph, ts, tid, name } = event;
    expect([ts >= now, tracks.has(tid), event.pid], name).toEqual([true, true, 1]);
    now = ts;
    if (ph === 'i') expect([typeof name, 'gpt'.includes(event.s)]).toEqual(['string', true]);
    else expect(ph).toBe(open.has(tid) ? 'E' : 'B');
    if (ph === 'B') open.set(tid, event);
    if (ph !== 'E') continue;
    slices.push({ name: `${tracks.get(tid)}: ${open.get(tid).name}`, us: ts - open.get(tid).ts });
    open.delete(tid);
  }
  expect([open.size, now < 1e6]).toEqual([0, true]);
  const wanted = ['Episodes: Episode 3', 'Driver: interrupt', 'Interrupt line: high', 'Render engine: job 1'];
  for (const name of wanted) expect(slices.find((slice) => slice.name === name)?.us, name).toBeGreaterThan(0);
  // Times are in microseconds, and the driver waits some milliseconds for a reset.
  const { us } = slices.find(({ name }) => name.endsWith('which fails'));
  expect(us > 1000 && us < 50_000).toBe(true);
});

function suite() {
  const folder = temporaryFolder();
  mkdirSync(join(folder, 'old'));
  const files = {
    'case-2.yaml': DEFECT,
    'case-10.yml': 'episodes: []',
    'old/a.json': '{"episodes":[]}',
    'README.md': 'notes',
    '.draft.yaml': '?',
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

test('a folder of cases is a regression suite', async () => {
  const folder = suite();
  const { passed, cases } = await l3dpfJson(['soak', 'replay', folder]);
  const files = ['case-2.yaml', 'case-10.yml', 'old/a.json'].map((name) => join(folder, name));
  expect([passed, cases.map(({ file }) => file)]).toEqual([true, files]);
  const { status, stdout } = await l3dpf(['soak', 'replay', files[1], files[0], '--driver', 'resets-before-reading']);
  expect([status, stdout.trimEnd().split('\n').at(-1)]).toEqual([1, 'Failed: 1 of 2 cases broke a rule']);
});

test('--fail-fast skips the cases after a failure, and the JUnit file says so', async () => {
  const junit = join(temporaryFolder(), 'cases.xml');
  const { stdout } = await l3dpf([
    'soak',
    'replay',
    suite(),
    '--driver',
    'resets-before-reading',
    '--fail-fast',
    '--junit',
    junit,
  ]);
  expect(stdout).toContain('Failed: 1 of 1 case broke a rule, and 2 more did not run');
  expect(readFileSync(junit, 'utf8')).toMatch(/<testsuite .*tests="3" failures="1" errors="0" .*skipped="2"/);
});

test('an empty folder, a bad case and one trace for many cases are refused before any case runs', async () => {
  const refusals = [
    [[temporaryFolder()], /holds no case/],
    [[suite(), temporaryFile('bad.yaml', 'episodes: 3')], /bad.yaml:1/],
    [[suite(), '--trace-out', join(temporaryFolder(), 'trace.json')], /takes one case, and there are 3/],
  ] as const;
  for (const [words, message] of refusals) {
    expect(await l3dpf(['soak', 'replay', ...words])).toEqual({
      status: 2,
      stdout: '',
      stderr: expect.stringMatching(message),
    });
  }
});

test("a replay keeps the file's time-out, and a baseline gets no verdict", async () => {
  const hung = temporaryFile('case.yaml', 'driverCommand: cat\ndriverTimeout: 100ms\nepisodes: []');
  expect((await l3dpf(['soak', 'replay', hung])).stdout).toContain('no request for 0.1 s');
  expect((await l3dpf(['soak', 'replay', hung, '--driver', 'none'])).stdout).toMatch(/^Baseline: /m);
});
