// One client's conversation with the port, over any pair of streams.
import type { Readable, Writable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { requestLines } from '../../formats/qtest.js';
import type { QtestPort } from './port.js';

/** Interrupts that other clients cause cannot be held back, so a client this far behind is dropped. */
const MAX_UNREAD_BYTES = 16 * 1024 * 1024;

/** Answers requests in order until the input ends. It reads no further while replies are left unread. */
export async function converse(port: QtestPort, input: Readable, output: Writable): Promise<void> {
  const send = (line: string): void => {
    if (output.writableLength > MAX_UNREAD_BYTES) output.destroy();
    else output.write(`${line}\n`);
  };
  try {
    for await (const line of requestLines(input.iterator({ destroyOnReturn: false }))) {
      if (output.destroyed) return;
      send(port.answer(line, send));
      if (output.writableNeedDrain) await drained(output);
      // Signals and other clients get their turn, however many requests are waiting.
      await setImmediate();
    }
  } catch (error) {
    // A client that breaks its connection has merely left.
    if (!input.destroyed) throw error;
  } finally {
    port.forget(send);
  }
}

function drained(output: Writable): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      output.off('drain', done).off('close', done);
      resolve();
    };
    output.on('drain', done).on('close', done);
  });
}
