// What an outside driver has stored on one device. The soak keeps it, so that it is exactly as durable as the driver
// was told, wherever the driver is killed.

import type { DriverParts } from '../../driver/mmio/parts.js';
import { type Action, okReply, type Request, thenOk } from '../../formats/qtest.js';
import { ROWS, SPARES, SUBBANKS } from '../../spec/geometry.js';
import { InputError } from '../../text/refusal.js';
import type { DriverWatcher } from '../drivers/drivers.js';

const NOTE = /^[!-~]{1,256}$/;

export class Storage {
  /** By the words that name a row, in the order of their last errors. */
  private readonly rows = new Map<string, { readonly count: number; readonly note: string }>();

  parse(request: Request, { ledger, banks }: DriverParts, watcher: DriverWatcher): Action | null {
    if (request.command === 'recall') {
      const index = request.number('N');
      return () => {
        const [row, stored] = [...this.rows][index] ?? [];
        return stored ? okReply(`${row} ${stored.count} ${stored.note}`) : okReply();
      };
    }
    if (request.command !== 'store') return null;
    const [bank, subbank] = [request.number('BANK', banks - 1), request.number('SUBBANK', SUBBANKS - 1)];
    const [row, spare] = [request.number('ROW', ROWS - 1), request.number('SPARE', SPARES - 1, -1)];
    const note = request.hasMore ? request.word('NOTE') : '-';
    if (!NOTE.test(note)) throw new InputError('NOTE is malformed: use at most 256 printable ASCII characters');
    return thenOk(() => {
      const key = `${bank} ${subbank} ${row}`;
      const count = (this.rows.get(key)?.count ?? 0) + 1;
      this.rows.delete(key);
      this.rows.set(key, { count, note });
      const failedSpare = spare < 0 ? null : spare;
      ledger.record({ slice: 0, bank, subbank, row, raw: null, foundBy: 'poll', failedSpare, reset: 'render' });
      watcher.stored({ bank, subbank, row }, failedSpare);
    });
  }
}
