// The host's side of guest/session: the task's input and output, the boot's progress, and gpu-ctl's requests.
import type { Readable } from 'node:stream';
import { requestLines } from '../../../formats/qtest.js';
import type { Control } from '../control.js';
import type { Channels } from './qemu.js';
import { chunksOf, copyUntil } from './streams.js';

/** How far the boot has come. The guest reports all but the first. */
const STAGES = ['kernel', 'modules', 'i915', 'ready'] as const;
export type Stage = (typeof STAGES)[number];

export interface TaskStreams {
  /** Read once the guest is ready. With none, the task's input is empty. */
  readonly stdin?: Readable;
  readonly stdout: (bytes: Buffer) => Promise<void>;
  readonly stderr: (bytes: Buffer) => Promise<void>;
}

interface Session {
  readonly channels: Channels;
  readonly control: Control;
  readonly terminal: boolean;
  /** What the guest writes after the last byte of each output stream. */
  readonly endMark: string;
  readonly reached: (stage: Stage) => void;
}

/** Gives the task's exit status once all its output has been passed on, or null if QEMU ends first. */
export async function serveSession(session: Session, { stdin, stdout, stderr }: TaskStreams): Promise<number | null> {
  const { channels, terminal } = session;
  const [input, output] = terminal ? [channels.terminal, channels.terminal] : [channels.stdin, channels.stdout];
  const mark = Buffer.from(session.endMark);
  const [status] = await Promise.all([
    answerGuest(session, () => (stdin ? stdin.pipe(input) : input.end())),
    copyUntil(mark, chunksOf(output), stdout),
    copyUntil(mark, chunksOf(channels.stderr), stderr),
  ]);
  return status;
}

/** Each line is `stage NAME`, `exit STATUS`, or a request of gpu-ctl after a tag that the reply repeats. */
async function answerGuest({ channels, control, reached }: Session, onReady: () => void): Promise<number | null> {
  for await (const line of requestLines(chunksOf(channels.control))) {
    const [tag, word] = line.toString('latin1').split(' ', 2);
    const stage = STAGES.find((name) => tag === 'stage' && word === name);
    if (tag === 'exit') return Number(word);
    if (stage) reached(stage);
    else if (word !== undefined) channels.control.write(`${tag} ${control.answer(line.subarray(tag.length + 1))}\n`);
    if (stage === 'ready') onReady();
  }
  return null;
}
