// QEMU's proxy device has no MSI. But an MSI is only a write to the guest's address space, and qtest can make that.
import type { Duplex } from 'node:stream';
import type { MsiMessage } from './device/config-space.js';

export class MsiSender {
  private undelivered = 0;
  private readonly waiting: (() => void)[] = [];

  constructor(private readonly qtest: Duplex) {
    qtest.on('data', (replies: Buffer) => {
      this.undelivered -= replies.toString().split('\n').length - 1;
      if (this.undelivered === 0) for (const next of this.waiting.splice(0)) next();
    });
  }

  send({ address, data }: MsiMessage): void {
    this.undelivered++;
    this.qtest.write(`writel ${address} ${data}\n`);
  }

  /** Calls `next` once the guest's CPU has every interrupt that has been sent. */
  whenDelivered(next: () => void): void {
    if (this.undelivered === 0) next();
    else this.waiting.push(next);
  }
}
