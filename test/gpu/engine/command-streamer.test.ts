import { expect, test } from 'vitest';
import { END, lri, NO_ERROR, powerUp } from '../bus.js';

const listening = () => powerUp().enableInterrupts(0x139);

test('MI_NOOP does nothing, and leaves its number in NOPID if bit 22 is set', () => {
  const gpu = listening();
  gpu.run(0, 0x00400123, 0x00000456);
  expect([gpu.read(0x2094), gpu.read(0x44018)]).toEqual([0x123, 0]);
});

test('MI_USER_INTERRUPT sets GTIIR bit 0 each time, and is lost while masked', () => {
  const gpu = powerUp();
  gpu.run(0x01000000);
  expect(gpu.enableInterrupts(1).read(0x44018)).toBe(0);
  for (const _ of [1, 2]) {
    gpu.run(0x01000000);
    expect([gpu.read(0x44018), gpu.interrupts.line]).toEqual([1, true]);
    gpu.write(0x44018, 1);
  }
});

test('nothing after MI_BATCH_BUFFER_END runs', () => {
  const gpu = listening();
  gpu.run(END, 0x01000000);
  expect(gpu.read(0x44018)).toBe(0);
});

test('MI_LOAD_REGISTER_IMM loads n pairs, under the access rules', () => {
  const gpu = powerUp();
  gpu.run(0x11000005, 0xb038, END, 0xb070, 0xfffffffe, 0xb004, 0xffffffff);
  expect([gpu.read(0xb038), gpu.peek(0xb070), gpu.read(0xb004)]).toEqual([END, 0xffe1ffe0, 0]);
});

test('MI_STORE_REGISTER_MEM and MI_LOAD_REGISTER_MEM read and clear the latch', () => {
  const gpu = powerUp();
  gpu.strike(1, 2, 100);
  gpu.run([0x12400001, 0xb008, 0xfffff000], [0x14800001, 0xb008, 0xfffff000]);
  expect([gpu.memory.read(0xfffff000), gpu.peek(0xb008), gpu.rules()]).toEqual([0x00192a80, NO_ERROR, []]);
});

test('a remap loaded by a batch takes effect', () => {
  const gpu = powerUp();
  gpu.fault('stuck-1', 1, 2, 100);
  gpu.run(lri(0xb098, 0x00000c81));
  gpu.provoke({ bank: 1, subbank: 2, row: 100 });
  expect(gpu.peek(0xb008)).toBe(NO_ERROR);
});

test.each([[[0x7a000002, 0x100, 0, 0]], [[0x7a000003, 0x100, 0, 0, END]]])(
  'PIPE_CONTROL %j with notify sets GTIIR bit 4, and the batch goes on',
  (command) => {
    const gpu = listening();
    gpu.run(command, 0x01000000);
    expect(gpu.read(0x44018)).toBe(0x11);
  },
);

test.each([
  ['an unknown MI command', [0x1f800000, 0]],
  ['an unknown one-dword MI command', [0x02000000]],
  ['a blitter command', [0x54c00000, 0]],
  ['all ones', [0xffffffff]],
  ['a register load with half a pair', [0x11000000, 0xb038]],
  ['a register store of four dwords', [0x12000002, 0xb038, 0, 0]],
  ['a PIPE_CONTROL of three dwords', [0x7a000001, 0, 0]],
  ['a 3DPRIMITIVE with no such kernel', [0x7b000005, 1, 1, 77, 1, 0, 0]],
])('%s is a command error that ends its batch, and the next batch runs', (_name, command) => {
  const gpu = listening();
  gpu.run(command, 0x01000000);
  expect([gpu.read(0x44010), gpu.read(0x44018)]).toEqual([0x08, 0x08]);
  gpu.run(0x01000000);
  expect([gpu.read(0x44010), gpu.read(0x44018)]).toEqual([0, 0x09]);
});

test('a batch may be 1 MiB long, and a longer one is a runaway', () => {
  const gpu = listening();
  gpu.memory.write(0x200000, END);
  gpu.execute(0x100004);
  expect(gpu.read(0x44018)).toBe(0);
  gpu.execute(0x100000);
  expect(gpu.read(0x44018)).toBe(0x08);
});

test('batches run in order, only as time passes, and MI_MODE says when all are done', () => {
  const gpu = powerUp();
  gpu.submit([0x7a000002, 0x100020, 0, 0, ...lri(0xb038, 1), END]);
  gpu.submit([...lri(0xb038, 2), END]);
  expect([gpu.read(0xb038), gpu.read(0x209c)]).toEqual([0, 0]);
  gpu.delay(1e6);
  expect([gpu.read(0xb038), gpu.read(0x209c)]).toEqual([2, 0x200]);
});

test('3DPRIMITIVE runs the kernel of its handle, which runs on after a parity error', () => {
  const gpu = listening();
  gpu.kernels.set(7, function* (l3) {
    const bad = l3.read('urb', 0);
    yield;
    l3.write('dc', 0x40, bad + 100);
  });
  gpu.fault('transient', 0, 0, 0, 1);
  gpu.run([0x7b000005, 1, 1, 7, 1, 0, 0], 0x01000000);
  expect([gpu.memory.read(0x40), gpu.read(0x44018)]).toEqual([102, 0x21]);
});

test('a batch that asks for a reset is killed by it', () => {
  const gpu = powerUp();
  gpu.run(lri(0x941c, 2), [0x12000001, 0xb020, 0x40]);
  expect([gpu.read(0x941c), gpu.memory.read(0x40)]).toEqual([0, 0]);
});
