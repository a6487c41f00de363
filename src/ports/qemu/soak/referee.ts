// Answers the `soak` requests of guest/soak, with a judge for each episode.
import { z } from 'zod';
import { failReply, okReply, type Request } from '../../../formats/qtest.js';
import { InputError } from '../../../text/refusal.js';
import type { PciDevice } from '../device/device.js';
import { type Claims, Judge } from './judge.js';

const STEPS = ['begin', 'listening', 'killed', 'activity', 'claims', 'verdict'] as const;

const int = z.int();
const CLAIMS: z.ZodType<Claims> = z.object({
  status: z.object({
    resets: int,
    subbanks: z.array(z.object({ bank: int, subbank: int, spares: z.array(z.object({ bad: z.boolean() })) })),
  }),
  events: z.array(
    z.object({ id: int, bank: int, subbank: int, row: int, onSpare: z.boolean(), reset: z.string().nullable() }),
  ),
});

export class Referee {
  /** That of the latest episode. */
  judge = new Judge();

  /** The reply is FAIL once a rule is broken, which ends the guest's script. */
  answer(request: Request, { gpu, truth }: PciDevice): string {
    const step = request.choice('STEP', STEPS);
    const { judge } = this;
    switch (step) {
      case 'begin':
        gpu.array.clearFaults(() => true);
        this.judge = new Judge();
        truth.onFact = (fact) => this.judge.note(fact);
        return okReply();
      case 'listening':
        judge.daemonListens();
        return okReply();
      case 'killed':
        judge.daemonKilled();
        return okReply();
      case 'activity':
        return okReply(String(judge.facts));
      case 'claims':
        judge.judgeHistory(claimsIn(request));
        return this.unlessBroken(okReply());
      case 'verdict':
        return this.unlessBroken(judge.endCheck() ? okReply() : okReply('again'));
    }
  }

  private unlessBroken(reply: string): string {
    const { violation } = this.judge;
    return violation ? failReply(`${violation.rule}: ${violation.detail}`) : reply;
  }
}

function claimsIn(request: Request): Claims {
  const words: string[] = [];
  while (request.hasMore) words.push(request.word('JSON'));
  try {
    return CLAIMS.parse(JSON.parse(words.join(' ')));
  } catch {
    throw new InputError("the daemon's status or events are not in the form of its API");
  }
}
