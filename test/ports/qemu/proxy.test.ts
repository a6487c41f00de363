import { EventEmitter } from 'node:events';
import { expect, test } from 'vitest';
import { MsiSender } from '../../../src/ports/qemu/msi.js';
import { serveProxy } from '../../../src/ports/qemu/proxy.js';
import { BAR0, dwords, MSI, makeBoard } from './device/board.js';

const message = (command: number, ...payload: number[]) => dwords(command, 0, 4 * payload.length, 0, ...payload);
const reply = (value: number) => message(1, value, 0);

function channel() {
  const sent: unknown[] = [];
  return Object.assign(new EventEmitter(), { sent, write: (data: unknown) => sent.push(data) });
}

function connect() {
  const [proxy, qtest] = [channel(), channel()];
  const msi = new MsiSender(qtest as never);
  serveProxy(makeBoard().device, proxy as never, msi);
  return { proxy, qtest, msi };
}

test.each([1, 7, 4096])('messages that arrive %i bytes at a time get the replies that QEMU waits for', (bytes) => {
  const { proxy } = connect();
  const stream = Buffer.concat([
    message(0, ...Array(48).fill(0)),
    message(6),
    message(7),
    message(3, 2, 0, 2),
    message(2, 0x3c, 11, 1),
    message(3, 0x3c, 0, 4),
    message(4, BAR0 + 0x7000, 0, 0xcafe, 0xdead, 4, 1),
    message(5, BAR0 + 0x7000, 0, 0, 0, 8, 1),
  ]);
  for (let at = 0; at < stream.length; at += bytes) proxy.emit('data', stream.subarray(at, at + bytes));
  expect(proxy.sent).toEqual([0, 0x0162, 0, 0x010b, 0, 0xcafe].map(reply));
});

test('a reply is held back until QEMU has delivered every interrupt', () => {
  const { proxy, qtest, msi } = connect();
  msi.send(MSI);
  msi.send(MSI);
  proxy.emit('data', message(3, 0, 0, 2));
  qtest.emit('data', Buffer.from('OK\nO'));
  expect([qtest.sent, proxy.sent]).toEqual([Array(2).fill(`writel ${0xfee01004} 45\n`), []]);
  qtest.emit('data', Buffer.from('K\n'));
  expect(proxy.sent).toEqual([reply(0x8086)]);
});
