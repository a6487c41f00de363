import { execFile } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import * as library from '../src/index.js';
import { ROOT, temporaryFolder } from './support/command.js';

const { createMachine } = library;
const ROW = { bank: 1, subbank: 2, row: 100 };
const EXAMPLE = /```ts\n(.*?)```/s.exec(readFileSync(join(ROOT, 'docs/scenarios.md'), 'utf8'))[1];

/** Runs one of our development tools in somebody else's project, and gives what it printed. */
async function runTool(project, tool, ...words) {
  const options = { cwd: project, env: { ...process.env, NO_COLOR: '1' } };
  const run = promisify(execFile)(process.execPath, [join(ROOT, 'node_modules', tool), ...words], options);
  const { stdout, stderr } = await run.catch((failure) => failure);
  return stdout + stderr;
}

function newProject() {
  const project = temporaryFolder();
  mkdirSync(join(project, 'node_modules'));
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  return project;
}

test('the package exports two functions', () => {
  expect(Object.keys(library)).toEqual(['createMachine', 'simulate']);
});

test('a fault shows in the events, the rows and the status, and its remap outlives a power cycle', () => {
  const machine = createMachine();
  expect(machine.inject({ ...ROW, kind: 'stuck-1' })).toEqual({ detected: true });
  expect(machine.inject({ ...ROW, kind: 'stuck-1' })).toEqual({ detected: false });
  expect(machine.inject({ ...ROW, spare: 0 })).toEqual({ detected: true });
  machine.reset('power');
  expect([machine.read('l3b1reg2'), machine.read(0xb098)]).toEqual([0xc81, 0xc81]);
  expect(machine.events()).toEqual([
    { id: 2, ...ROW, onSpare: true, action: 'kept' },
    { id: 1, ...ROW, onSpare: false, action: 'remapped' },
  ]);
  expect(machine.rows()).toEqual([{ ...ROW, count: 2, remapped: true }]);
  expect(machine.status()).toEqual({ health: 'failing', errors: 2, resets: 3 });
  expect(machine.violations()).toEqual([]);
});

test.each([false, true])('work finds a latent fault, and still comes out right (timed: %s)', (timed) => {
  const machine = createMachine({ sku: 'gt1', seed: 7, timed });
  expect(machine.inject({ bank: 0, subbank: 0, row: 0, latent: true })).toEqual({ detected: false });
  expect(machine.run({ jobs: 2, lines: 16 })).toEqual({ correct: 2, corrupt: 0, failed: 0 });
  expect(machine.status().errors).toBe(1);
});

test('a write that switches reporting off is named, and hides the next error', () => {
  const machine = createMachine();
  machine.write('MISCCPCTL', 0);
  machine.write('L3CDERRST1', 0x2000);
  expect(machine.violations()).toEqual([{ rule: 'reporting-disabled', detail: 'wrote 0x00002000' }]);
  expect(machine.inject(ROW)).toEqual({ detected: false });
});

test.each([false, true])('accesses reach byte enables, atomics, the control bits and a fault (timed: %s)', (timed) => {
  const machine = createMachine({ timed });
  machine.write('L3CNTLREG2', 0x000800a1);
  const slm = { client: 'slm', address: 0x10044 };
  expect(machine.access({ ...slm, op: 'write', value: 0x11223344, byteEnables: 0b0110 })).toBeNull();
  expect(machine.access({ ...slm, op: 'cmpwr', value: 0x00223300, newValue: 9 })).toBe(0x00223300);
  expect(machine.access(slm)).toBe(9);
  machine.access({ client: 'tex', address: 0, cacheable: false, llc: true });
  machine.access({ client: 'dc', op: 'write', address: 0, value: 1, gfdt: true });
  expect(machine.counters()).toEqual({
    ...{ hits: 0, misses: 0, writebacks: 0, reads: 1, writes: 1 },
    ...{ llcReads: 1, llcWrites: 0, gfdtWrites: 1 },
  });
  machine.inject({ bank: 3, subbank: 0, row: 1025, bit: 33, latent: true });
  expect(machine.access(slm)).toBe(11);
  expect(machine.events()).toMatchObject([{ bank: 3, subbank: 0, row: 1025, action: 'remapped' }]);
});

test('advice names what is unwise, and is no violation', () => {
  const machine = createMachine();
  machine.write('GARBCNTLREG', 0x39000000);
  expect([machine.advice(), machine.violations()]).toEqual([
    [{ rule: 'invalid-arbiter-order', detail: 'GARBCNTLREG.APORM = 0x3 is reserved' }],
    [],
  ]);
});

test.each([
  [(machine) => machine.access({ client: 'tex', op: 'inc', address: 0 }), 'access: tex is read-only'],
  [(machine) => machine.access({ client: 'dc', address: 2 }), 'access: address: use a multiple of 4'],
  [(machine) => machine.access({ client: 'dc', op: 'write', address: 0 }), 'write needs a value'],
  [(machine) => machine.access({ client: 'dc', op: 'add', address: 0 }), 'add needs a value'],
  [(machine) => machine.access({ client: 'dc', op: 'cmpwr', address: 0, value: 1 }), 'cmpwr needs a newValue'],
  [(machine) => machine.access({ client: 'dc', op: 'inc', address: 0, value: 2 }), 'atomics that have a source'],
  [(machine) => machine.access({ client: 'dc', address: 0, value: 1 }), 'value is only for writes and atomics'],
  [(machine) => machine.access({ client: 'urb', address: 0, llc: true }), 'llc is only for reads and writes of memory'],
  [(machine) => machine.access({ client: 'slm', address: 0, byteEnables: 1 }), 'only for writes to slm'],
  [() => createMachine({ sku: 'gt3' }), 'createMachine: sku: found "gt3": use gt1, gt2'],
  [() => createMachine('gt1'), 'createMachine: found "gt1": use keys and values'],
  [() => createMachine({ seed: Number.NaN }), 'createMachine: seed: found NaN: use a number'],
  [(machine) => machine.inject(), 'inject: it is missing: use keys and values'],
  [(machine) => machine.inject({ bank: 1, subBank: 2, row: 3 }), 'inject: unknown key "subBank": use bank, subbank'],
  [(machine) => machine.inject({ ...ROW, bank: 2 }), 'bank 2 is out of range on GT1: use 0 to 1'],
  [(machine) => machine.inject({ ...ROW, row: 2048, latent: true }), 'row 2048 is out of range: use 0 to 2047'],
  [(machine) => machine.run({ jobs: 0 }), 'run: jobs: 0 is too small: use at least 1'],
  [(machine) => machine.reset('soft'), 'reset: found "soft": use render, full, power'],
  [(machine) => machine.read('L3B9REG0'), 'read: unknown register "L3B9REG0"'],
  [(machine) => machine.read(), 'read: it is missing: use text, or a number'],
  [(machine) => machine.write('GDRST', -1), 'write: value: -1 is too small: use at least 0'],
])('bad argument %# is refused, and changes nothing', (call, message) => {
  const machine = createMachine({ sku: 'gt1' });
  expect(() => call(machine)).toThrow(
    expect.objectContaining({ name: 'InputError', message: expect.stringContaining(message) }),
  );
  expect(machine.status()).toEqual({ health: 'ok', errors: 0, resets: 0 });
});

test('a closed machine says so, and may be closed again', () => {
  const machine = createMachine();
  machine.close();
  machine.close();
  expect(() => machine.read('GDRST')).toThrow('this machine is closed');
});

test("the manual's example passes in another project's vitest", async () => {
  const project = newProject();
  symlinkSync(ROOT, join(project, 'node_modules/l3dpf'));
  symlinkSync(join(ROOT, 'node_modules/vitest'), join(project, 'node_modules/vitest'));
  writeFileSync(join(project, 'remap.test.ts'), EXAMPLE);
  expect(await runTool(project, 'vitest/vitest.mjs', 'run')).toMatch(/Tests +1 passed \(1\)/);
});

test("the types stand alone: they need no other file, nor Node's or SQLite's types", async () => {
  const project = newProject();
  mkdirSync(join(project, 'node_modules/l3dpf/dist'), { recursive: true });
  for (const file of ['package.json', 'dist/index.d.ts'])
    copyFileSync(join(ROOT, file), join(project, 'node_modules/l3dpf', file));
  const use = [
    "import { createMachine } from 'l3dpf';",
    'export const errors: number = createMachine().status().errors;',
    "createMachine({ sku: 'gt3' });",
  ];
  writeFileSync(join(project, 'use.ts'), use.join('\n'));
  const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--lib', 'es5'];
  expect(await runTool(project, 'typescript/bin/tsc', ...flags, 'use.ts')).toMatch(
    /^use\.ts\(3,\d+\): error .*"gt3".*\n$/,
  );
});

test.each([
  ['GTIER', 0],
  ['GDRST', 2],
])('jobs that a write to %s leaves unfinished are an error, not a count of none', (register, value) => {
  const machine = createMachine();
  machine.write(register, value);
  expect(() => machine.run({ lines: 4 })).toThrow("call reset('power')");
  machine.reset('power');
  expect(machine.run({ lines: 4 })).toEqual({ correct: 1, corrupt: 0, failed: 0 });
});
