// One run of a guest: builds it, boots it with the simulated GPU, and serves it until its task ends.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import type { Readable } from 'node:stream';
import type { Sku } from '../../spec/geometry.js';
import { Control } from './control.js';
import { ConfigSpace, PCH_FIELDS } from './device/config-space.js';
import { PciDevice } from './device/device.js';
import { GGTT_BYTES } from './device/gtt.js';
import { buildInitramfs, type Task } from './host/initramfs.js';
import { chooseKernel, type Kernel, type KernelChoice } from './host/kernel.js';
import { findGuestPrograms } from './host/programs.js';
import { type Channels, type Files, startQemu } from './host/qemu.js';
import { type Stage, serveSession, type TaskStreams } from './host/session.js';
import { createSharedFiles } from './host/shared-file.js';
import { keepTail } from './host/streams.js';
import { MsiSender } from './msi.js';
import { serveProxy } from './proxy.js';
import { Referee } from './soak/referee.js';

/** Up to 2 GB, a physical address is an offset in the RAM's file. */
const RAM_BYTES = 2 ** 30;
const SHOWN_LINES = 40;

export interface VmOptions extends KernelChoice, TaskStreams {
  readonly sku?: Sku;
  readonly task: Task;
  /** Variables for the task, as NAME=VALUE. */
  readonly environment?: readonly string[];
  /** The real paths of the host's folders that the guest may write to. */
  readonly writable?: readonly string[];
  /** Says that the task runs our daemon, so that a missing udevadm is reported before the boot. */
  readonly runsDaemon?: boolean;
  readonly referee?: Referee;
  /** The real path of the main script that the guest's `l3dpf` runs. */
  readonly main: string;
  /** Ends the guest. Its reason, an Error, says why. */
  readonly signal: AbortSignal;
  readonly progress: (stage: Stage, kernel: Kernel) => void;
}

export interface VmResult {
  readonly status: number;
  readonly kernel: string;
  readonly errors: number;
  readonly resets: number;
}

/** Throws, with the end of the guest's console, if the task does not come to its end. Nothing is left either way. */
export async function runVm(options: VmOptions): Promise<VmResult> {
  const { sku = 'gt2', task, main, signal, environment = [], writable = [], referee = new Referee() } = options;
  const programs = findGuestPrograms(options.runsDaemon ?? false);
  const kernel = chooseKernel(options);
  const endMark = `\x04${randomUUID()}`;
  const archive = buildInitramfs({ busybox: programs.busybox, kernel, task, main, environment, writable, endMark });
  const files = createSharedFiles({ ram: RAM_BYTES, ggtt: GGTT_BYTES, initramfs: archive.length });
  files.initramfs.write(0, archive);
  const { child, channels } = startQemu(programs, kernel, files, writable);
  const [guestConsole, complaints] = [keepTail(channels.console), keepTail(child.stderr as Readable)];
  const exited = once(child, 'exit');
  try {
    const reached = (stage: Stage): void => options.progress(stage, kernel);
    reached('kernel');
    const device = plugIn(sku, files, channels);
    const control = new Control(device, referee);
    const session = { channels, control, terminal: task.kind === 'terminal', endMark, reached };
    const status = await Promise.race([serveSession(session, options), once(signal, 'abort').then(() => null)]);
    if (status !== null) return { status, kernel: kernel.release, ...device.truth.counts };
    if (signal.aborted) throw guestFailure(signal.reason.message, guestConsole.lines());
    await Promise.all([exited, guestConsole.ended, complaints.ended]);
    if (child.exitCode === 0) throw guestFailure(whyStopped(guestConsole.lines()), guestConsole.lines());
    throw failure(`QEMU ended with ${child.signalCode ?? `status ${child.exitCode}`}`, 'It said', complaints.lines());
  } finally {
    child.kill('SIGKILL');
    await exited;
    for (const channel of Object.values(channels)) channel.destroy();
    for (const file of Object.values(files)) file.close();
  }
}

function plugIn(sku: Sku, { ram, ggtt }: Files, { gpu, pch, qtest }: Channels): PciDevice {
  const msi = new MsiSender(qtest);
  const device = new PciDevice({ sku, ram, ggtt, sendMsi: (message) => msi.send(message) });
  serveProxy(device, gpu, msi);
  serveProxy({ config: new ConfigSpace(PCH_FIELDS) }, pch, msi);
  return device;
}

/** A panic's reason comes before its stack trace, and so may be above the lines that are shown. */
function whyStopped(lines: readonly string[]): string {
  const text = lines.join('\n');
  const [, panic] = /Kernel panic - (?:not syncing: )?(.*)/.exec(text) ?? [];
  const [, refusal] = /l3dpf: cannot go on: (.*)/.exec(text) ?? [];
  return panic ? `the guest's kernel panicked: ${panic}` : (refusal ?? 'the guest stopped before its task had ended');
}

function guestFailure(cause: string, lines: readonly string[]): Error {
  return failure(cause, "The guest's console ends with", lines);
}

function failure(cause: string, heading: string, lines: readonly string[]): Error {
  const shown = lines.slice(-SHOWN_LINES).map((line) => `  ${line}`);
  return new Error([cause, ...(shown.length > 0 ? [`${heading}:`, ...shown] : [])].join('\n'));
}
