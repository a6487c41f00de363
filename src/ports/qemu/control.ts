// The requests of `gpu-ctl`: what a guest may do to the silicon, and learn about it, behind its driver's back.
import { failReply, okReply, Request, unknownCommandReply, valueReply } from '../../formats/qtest.js';
import { REGISTER_SPACE_BYTES } from '../../spec/registers.js';
import { InputError } from '../../text/refusal.js';
import { QtestPort } from '../qtest/port.js';
import type { PciDevice } from './device/device.js';
import type { Referee } from './soak/referee.js';

/** qtest's other requests would drive the GPU, and that is i915's job. */
const FROM_QTEST = ['fault', 'violations', 'advice'];

export class Control {
  private readonly qtest: QtestPort;

  constructor(
    private readonly device: PciDevice,
    private readonly referee: Referee,
  ) {
    this.qtest = new QtestPort(device.gpu);
  }

  answer(line: Buffer): string {
    try {
      const request = new Request(line);
      if (FROM_QTEST.includes(request.command)) return this.qtest.answer(line, () => {});
      if (request.command === 'peek') return this.peek(request);
      if (request.command === 'counts') return this.counts(request);
      if (request.command === 'soak') return this.referee.answer(request, this.device);
      return `${unknownCommandReply(request.command)}: use ${FROM_QTEST.join(', ')}, peek or counts`;
    } catch (error) {
      if (error instanceof InputError) return failReply(error.message);
      throw error;
    }
  }

  private peek(request: Request): string {
    const offset = request.number('OFFSET', REGISTER_SPACE_BYTES - 4);
    request.end();
    if (offset % 4 !== 0) throw new InputError('OFFSET must be a multiple of 4');
    return valueReply(this.device.registers.peek(offset));
  }

  private counts(request: Request): string {
    const { errors, resets } = this.device.truth.counts;
    request.end();
    return okReply(`errors=${errors}`, `resets=${resets}`);
  }
}
