import { expect, test } from 'vitest';
import { STREAM_BIT } from '../../src/spec/clients.js';
import {
  batchOf,
  dwordsOf,
  loadRegisters,
  pipeControl,
  runKernel,
  setContext,
  signal,
} from '../../src/spec/commands.js';

test.each([
  ['a context switch', setContext(0x80001000), [0x0c000000, 0x80001100]],
  ['a register load', loadRegisters([[0xb008, 0x2080]]), [0x11000001, 0xb008, 0x2080]],
  ['a flush of everything', pipeControl(), [0x7a000002, 0x00100c2c, 0, 0]],
  ['a texture invalidation', pipeControl(STREAM_BIT.tex), [0x7a000002, 0x00100400, 0, 0]],
  ['a kernel launch', runKernel(9), [0x7b000005, 1, 1, 9, 1, 0, 0]],
  ['a signal', signal(5), [0x00400005, 0x01000000]],
  ['a batch', batchOf([0], [0]), [0, 0, 0x05000000]],
])('%s has its Gen7 encoding', (_name, written, dwords) => {
  expect(written).toEqual(dwords);
});

test.each([
  [0x004000ff, 1],
  [0x05000000, 1],
  [0x0c000000, 2],
  [0x11000003, 5],
  [0x14800001, 3],
  [0x7a000003, 5],
])('the command that opens with %d has %d dwords', (header, dwords) => {
  expect(dwordsOf(header)).toBe(dwords);
});
