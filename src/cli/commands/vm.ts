import type { Command } from 'commander';
import { parseSpan } from '../../formats/time.js';
import type { Kernel, KernelChoice } from '../../ports/qemu/host/kernel.js';
import type { Stage } from '../../ports/qemu/host/session.js';
import type { Sku } from '../../spec/geometry.js';
import { InputError } from '../../text/refusal.js';
import { skuOption } from '../options.js';
import { examples, present, remark, wantsJson } from '../output.js';
import { STOP_SIGNALS } from '../signals.js';
import { addKernelOptions, mainScript, remarkWithTime, showStage } from '../vm-boot.js';

interface Flags extends KernelChoice {
  readonly sku?: Sku;
  readonly timeout?: string;
  readonly demo?: boolean;
  readonly env?: string[];
  readonly rw?: string[];
}

const DEFAULT_TIMEOUT = '10m';
/** A timer cannot wait 25 days. */
const MAX_TIMEOUT = '24d';
const MAX_JSON_OUTPUT_MIB = 64;
/** In a shell Ctrl-C is the guest's, so a guest that hangs is left with Ctrl-]. */
const ESCAPE_KEY = 0x1d;

export function define(command: Command): void {
  command
    .description("boot Linux in QEMU, with the simulated GPU under the kernel's own i915 driver")
    .argument('[script]', 'a script to run as root, whose output and exit status are ours (default: a shell)')
    .option('--demo', 'show a stuck bit being reported by i915 and cured by the daemon')
    .option('--env <name[=value]>', 'pass a variable to the guest; may be repeated', collect)
    .option('--rw <dir>', 'let the guest write to this folder, at the same path; may be repeated', collect);
  addKernelOptions(command)
    .addOption(skuOption())
    .option('--i915 <params>', "i915's parameters, such as 'error_capture=0 enable_hangcheck=0'")
    .option(
      '--timeout <span>',
      `end the guest after this long (default: ${DEFAULT_TIMEOUT}, and for a shell only to boot)`,
    )
    .action(run);
  examples(
    command,
    'l3dpf vm --demo',
    'l3dpf vm',
    'l3dpf vm test.py --env RESULTS=$PWD/out --rw out',
    'l3dpf vm test.sh --kernel linux/arch/x86/boot/bzImage --modules linux',
  );
}

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

async function run(script: string | undefined, flags: Flags, command: Command): Promise<void> {
  const { runVm } = await import('../../ports/qemu/vm.js');
  const { environmentOf, taskOf, writableFolders } = await import('../vm-task.js');
  const { timeout = DEFAULT_TIMEOUT, demo = false } = flags;
  const timeoutMs = checkedTimeout(timeout);
  const fromHost = { environment: environmentOf(flags.env ?? []), writable: writableFolders(flags.rw ?? []) };
  const task = await taskOf(script, demo);
  const json = wantsJson(command);
  if (json && task.kind === 'terminal') throw new InputError('a shell has no result for --json: name a script');

  const ending = new AbortController();
  const end = (cause: string): void => ending.abort(new Error(cause));
  const timer = setTimeout(end, timeoutMs, `the guest timed out after ${timeout}: --timeout gives it longer`).unref();
  const progress = (stage: Stage, kernel: Kernel): void => {
    showStage(stage, kernel);
    if (stage !== 'ready' || task.kind !== 'terminal') return;
    if (flags.timeout === undefined) clearTimeout(timer);
    handOverTerminal(() => end('Ctrl-] ended the guest'));
  };
  const stdin = task.kind === 'terminal' || task.kind === 'input' ? process.stdin : undefined;
  const output: Buffer[] = [];
  const stdout = json ? collectorFor(output) : writerTo(process.stdout);
  const guest = { ...flags, ...fromHost, task, runsDaemon: demo, main: mainScript(), signal: ending.signal, progress };
  const result = await stoppedBySignals(end, () =>
    runVm({ ...guest, stdin, stdout, stderr: writerTo(process.stderr) }).finally(() => releaseInput(stdin)),
  );
  process.exitCode = result.status;
  if (demo) remarkWithTime('done');
  present(command, { ...result, output: Buffer.concat(output).toString() }, () => []);
}

/** A signal ends the guest first, and then this process, as it would have with no handler. */
async function stoppedBySignals<Result>(end: (cause: string) => void, work: () => Promise<Result>): Promise<Result> {
  let received: NodeJS.Signals | undefined;
  const stop = (signal: NodeJS.Signals): void => {
    received = signal;
    end(`ended by ${signal}`);
  };
  for (const signal of STOP_SIGNALS) process.on(signal, stop);
  try {
    return await work();
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, stop);
    if (received) process.kill(process.pid, received);
  }
}

function handOverTerminal(onEscape: () => void): void {
  remark('You are root in the guest. Try gpu-job, gpu-ctl --help or l3dpf. Leave with exit, or with Ctrl-].');
  process.stdin.setRawMode(true).on('data', (keys: Buffer) => keys.includes(ESCAPE_KEY) && onEscape());
}

function releaseInput(stdin?: NodeJS.ReadStream): void {
  // A terminal that has closed takes no settings.
  if (stdin?.isRaw) stdin.on('error', () => {}).setRawMode(false);
  stdin?.destroy();
}

function checkedTimeout(span: string): number {
  const ms = parseSpan(span);
  if (ms > 0 && ms <= parseSpan(MAX_TIMEOUT)) return ms;
  throw new InputError(`--timeout ${span} is out of range: use more than 0, up to ${MAX_TIMEOUT}`);
}

function writerTo(stream: NodeJS.WriteStream): (bytes: Buffer) => Promise<void> {
  return (bytes) => new Promise((resolve) => stream.write(bytes, () => resolve()));
}

function collectorFor(chunks: Buffer[]): (bytes: Buffer) => Promise<void> {
  let size = 0;
  return async (bytes) => {
    size += bytes.length;
    if (size > MAX_JSON_OUTPUT_MIB * 2 ** 20) {
      throw new InputError(`the output is past the limit of ${MAX_JSON_OUTPUT_MIB} MiB for --json: leave it out`);
    }
    chunks.push(bytes);
  };
}
