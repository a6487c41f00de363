import { PassThrough, Readable, Writable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Gpu } from '../../../src/gpu/gpu.js';
import { QtestPort } from '../../../src/ports/qtest/port.js';
import { converse } from '../../../src/ports/qtest/session.js';
import { ENABLE_INTERRUPTS } from './client.js';

const inputOf = (text: string) => Readable.from([Buffer.from(text)]);

async function turns(count: number) {
  for (let turn = 0; turn < count; turn++) await setImmediate();
}

test('no more requests are carried out while replies are left unread', async () => {
  const output = new PassThrough({ highWaterMark: 1024 });
  const gpu = new Gpu();
  const done = converse(new QtestPort(gpu), inputOf('read 0x100000000 4096\nreadl 0\n'.repeat(100)), output);
  await turns(500);
  expect(gpu.clock.now).toBe(0);
  output.resume();
  await done;
  expect(gpu.clock.now).toBe(100 * 500);
});

test('a client that leaves with replies unread ends its conversation', async () => {
  const output = new PassThrough({ highWaterMark: 1024 });
  const gpu = new Gpu();
  const done = converse(new QtestPort(gpu), inputOf('read 0x100000000 4096\nreadl 0\n'), output);
  await turns(10);
  output.destroy();
  await done;
  expect(gpu.clock.now).toBe(0);
});

test('a client that never reads is dropped before interrupts fill the memory', async () => {
  const gpu = new Gpu();
  const input = new PassThrough();
  const output = new Writable({ write() {}, decodeStrings: false });
  const done = converse(new QtestPort(gpu), input, output);
  input.write(`${[...ENABLE_INTERRUPTS, 'irq_intercept_in gpu'].join('\n')}\n`);
  await turns(20);
  output.write('x'.repeat(16 * 2 ** 20));
  gpu.submit([0x01000000, 0x05000000]);
  gpu.delay(1000);
  expect(output.destroyed).toBe(true);
  input.end();
  await done;
});
