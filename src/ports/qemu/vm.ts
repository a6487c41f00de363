// One run of a guest: builds it, boots it with the simulated GPU, and serves it until its task ends.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import type { Duplex, Readable } from 'node:stream';
import { requestLines } from '../../formats/qtest.js';
import type { Sku } from '../../spec/geometry.js';
import { Control } from './control.js';
import type { MsiMessage } from './device/config-space.js';
import { PciDevice } from './device/device.js';
import { GGTT_BYTES } from './device/gtt.js';
import { buildInitramfs, type Task } from './host/initramfs.js';
import { chooseKernel, type KernelChoice } from './host/kernel.js';
import { findPrograms } from './host/programs.js';
import { type Channels, type Files, startQemu } from './host/qemu.js';
import { SharedFile } from './host/shared-file.js';
import { copyUntil, keepTail } from './host/streams.js';
import { serveProxy } from './proxy.js';

/** Up to 2 GB, a physical address is an offset in the RAM's file. */
const RAM_BYTES = 2 ** 30;
const CONSOLE_LINES = 40;

/** How far the boot has come. The guest reports all but the first. */
export type Stage = 'kernel' | 'modules' | 'i915' | 'ready';

export interface VmOptions extends KernelChoice {
  readonly sku?: Sku;
  readonly task: Task;
  /** The real path of the main script that the guest's `l3dpf` runs. */
  readonly main: string;
  /** Ends the guest. Its reason, an Error, says why. */
  readonly signal: AbortSignal;
  readonly progress: (stage: Stage, release: string) => void;
  /** Read once the guest is ready. With none, the task's input is empty. */
  readonly stdin?: Readable;
  readonly stdout: (bytes: Buffer) => Promise<void>;
  readonly stderr: (bytes: Buffer) => Promise<void>;
}

export interface VmResult {
  readonly status: number;
  readonly kernel: string;
  readonly errors: number;
  readonly resets: number;
}

/** Throws, with the end of the guest's console, if the task does not come to its end. Nothing is left either way. */
export async function runVm(options: VmOptions): Promise<VmResult> {
  const { sku = 'gt2', task, main, signal } = options;
  const {
    'qemu-system-x86_64': qemu,
    busybox,
    setpriv,
  } = findPrograms('qemu-system-x86_64', 'busybox', 'setpriv', 'perl');
  const kernel = chooseKernel(options);
  const endMark = `\x04${randomUUID()}`;
  const files = filesWith(buildInitramfs({ busybox, kernel, task, main, endMark }));
  const { child, channels } = startQemu({ qemu, setpriv, kernel, files });
  const [consoleTail, qemuTail] = [keepTail(channels.console), keepTail(child.stderr as Readable)];
  const exited = once(child, 'exit');
  const stop = (): boolean => child.kill('SIGKILL');
  signal.addEventListener('abort', stop);
  try {
    options.progress('kernel', kernel.release);
    const device = plugIn(sku, files, channels);
    const status = await serve(new Control(device), channels, endMark, options, kernel.release);
    if (status !== null) return { status, kernel: kernel.release, ...device.counts };
    const [code] = await exited;
    const lines = consoleTail(CONSOLE_LINES);
    if (signal.aborted) throw withLines(signal.reason.message, lines);
    if (code !== 0)
      throw new Error([`QEMU ended with ${child.signalCode ?? `status ${code}`}`, ...qemuTail(10)].join('\n'));
    const panic = consoleTail(Number.POSITIVE_INFINITY).findLast((line) => line.includes('Kernel panic'));
    throw withLines(
      panic
        ? `the guest panicked (${panic.replace(/.*?Kernel panic - (not syncing: )?/, '')})`
        : 'the guest stopped before its task had ended',
      lines,
    );
  } finally {
    signal.removeEventListener('abort', stop);
    options.stdin?.unpipe();
    stop();
    await exited;
    for (const channel of Object.values(channels)) channel.destroy();
    for (const file of Object.values(files)) file.close();
  }
}

function filesWith(archive: Buffer): Files {
  const initramfs = new SharedFile(archive.length);
  initramfs.write(0, archive);
  return { ram: new SharedFile(RAM_BYTES), ggtt: new SharedFile(GGTT_BYTES), initramfs };
}

function plugIn(sku: Sku, { ram, ggtt }: Files, { proxy, qtest }: Channels): PciDevice {
  const sendMsi = ({ address, data }: MsiMessage): boolean => qtest.write(`writel ${address} ${data}\n`);
  const device = new PciDevice({ sku, ram, ggtt, sendMsi });
  qtest.resume();
  proxy.on(
    'data',
    serveProxy(device, (reply) => proxy.write(reply)),
  );
  return device;
}

/** Gives the task's exit status once all its output has been passed on, or null if QEMU ends first. */
async function serve(
  control: Control,
  channels: Channels,
  endMark: string,
  options: VmOptions,
  release: string,
): Promise<number | null> {
  const { task, stdin, stdout, stderr } = options;
  const [input, output] =
    task.kind === 'terminal' ? [channels.terminal, channels.terminal] : [channels.stdin, channels.stdout];
  const reached = (stage: Stage): void => {
    options.progress(stage, release);
    if (stage === 'ready' && stdin) stdin.pipe(input);
    else if (stage === 'ready') input.end();
  };
  const mark = Buffer.from(endMark);
  const [status] = await Promise.all([
    answerGuest(control, channels.control, reached),
    ...[copyUntil(mark, output, stdout), copyUntil(mark, channels.stderr, stderr)],
  ]).catch((error) => {
    if (error.code === 'ECONNRESET' || error.code === 'EPIPE') return [null];
    throw error;
  });
  return status ?? null;
}

/** Each line is `stage NAME`, `exit STATUS`, or a request of gpu-ctl after a tag that the reply repeats. */
async function answerGuest(control: Control, channel: Duplex, reached: (stage: Stage) => void): Promise<number | null> {
  for await (const line of requestLines(channel.iterator({ destroyOnReturn: false }))) {
    const [tag, word] = line.toString('latin1').split(' ', 2);
    if (tag === 'exit') return Number(word);
    if (tag === 'stage') reached(word as Stage);
    else if (word !== undefined) channel.write(`${tag} ${control.answer(line.subarray(tag.length + 1))}\n`);
  }
  return null;
}

function withLines(cause: string, lines: readonly string[]): Error {
  if (lines.length === 0) return new Error(`${cause}. The guest's console is empty.`);
  return new Error([`${cause}. The guest's console ends with:`, ...lines.map((line) => `  ${line}`)].join('\n'));
}
