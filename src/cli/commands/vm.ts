import { readFileSync, realpathSync, statSync } from 'node:fs';
import { constants } from 'node:os';
import { type Command, Option } from 'commander';
import { parseSpan } from '../../formats/time.js';
import type { Task } from '../../ports/qemu/host/initramfs.js';
import type { KernelChoice } from '../../ports/qemu/host/kernel.js';
import type { Stage } from '../../ports/qemu/vm.js';
import type { Sku } from '../../spec/geometry.js';
import { codeOf, InputError, quote } from '../../text/refusal.js';
import { skuOption } from '../options.js';
import { examples, present, remark, wantsJson } from '../output.js';
import { STOP_SIGNALS } from '../signals.js';

interface Flags extends KernelChoice {
  readonly sku?: Sku;
  readonly timeout?: string;
  readonly demo?: boolean;
}

const DEFAULT_TIMEOUT = '10m';
/** A timer cannot wait 25 days. */
const LONGEST_TIMEOUT = '24d';

const PROGRESS: Readonly<Record<Stage, (release: string) => string>> = {
  kernel: (release) => `booting Linux ${release} in QEMU`,
  modules: () => "mounting the host's files, read-only",
  i915: () => 'loading i915',
  ready: () => 'i915 has the GPU',
};

export function define(command: Command): void {
  command
    .description('boot Linux in QEMU with the simulated GPU under its i915 driver, and run a script or a shell')
    .argument('[script]', 'a file for /bin/sh to run as root; its output and exit status are ours')
    .option('--demo', 'show a stuck bit being found by i915 and cured by the daemon')
    .option('--kernel <file>', 'the kernel image (default: the newest in /boot that has i915)')
    .option('--modules <dir>', "where that kernel's modules, or just your own i915.ko, are")
    .addOption(skuOption())
    .addOption(new Option('--i915 <params>', "i915's parameters, such as 'error_capture=0 reset=1'"))
    .option('--timeout <span>', `end the guest after this long (default: ${DEFAULT_TIMEOUT}; for a shell, to boot)`)
    .action(run);
  examples(command, 'l3dpf vm --demo', 'l3dpf vm', 'l3dpf vm test.sh --kernel arch/x86/boot/bzImage --modules .');
}

async function run(script: string | undefined, flags: Flags, command: Command): Promise<void> {
  const { runVm } = await import('../../ports/qemu/vm.js');
  const json = wantsJson(command);
  const task = taskOf(script, flags, json);
  const { timeout = DEFAULT_TIMEOUT } = flags;
  const ending = new AbortController();
  const timer = setTimeout(() => ending.abort(new Error(`timed out after ${timeout}`)), timeoutOf(timeout)).unref();
  let interruption: NodeJS.Signals | undefined;
  for (const signal of STOP_SIGNALS) {
    process.on(signal, () => {
      interruption = signal;
      ending.abort(new Error(signal));
    });
  }
  const progress = (stage: Stage, release: string): void => {
    remark(`[${process.uptime().toFixed(1).padStart(5)} s] ${PROGRESS[stage](release)}`);
    if (stage !== 'ready' || task.kind !== 'terminal') return;
    remark('You are root in the guest. Try gpu-job, gpu-ctl --help and l3dpf; exit ends the guest.');
    process.stdin.setRawMode(true);
    if (flags.timeout === undefined) clearTimeout(timer);
  };
  const output: Buffer[] = [];
  try {
    const result = await runVm({
      ...flags,
      task,
      main: realpathSync(process.argv[1]),
      signal: ending.signal,
      progress,
      stdin: task.kind === 'terminal' || task.kind === 'input' ? process.stdin : undefined,
      stdout: json ? async (bytes) => void output.push(bytes) : writerTo(process.stdout),
      stderr: writerTo(process.stderr),
    });
    process.exitCode = result.status;
    present(command, { ...result, output: Buffer.concat(output).toString() }, () => []);
  } catch (error) {
    if (!interruption) throw error;
    process.exitCode = 128 + constants.signals[interruption];
  } finally {
    if (task.kind === 'terminal') process.stdin.setRawMode(false);
    if (task.kind === 'terminal' || task.kind === 'input') process.stdin.destroy();
  }
}

function taskOf(script: string | undefined, { demo }: Flags, json: boolean): Task {
  if (demo && script !== undefined) throw new InputError('--demo runs a script of its own: give one or the other');
  if (demo) return { kind: 'demo' };
  if (script !== undefined && script !== '-') return scriptTask(script);
  if (!process.stdin.isTTY) return { kind: 'input' };
  if (json) throw new InputError('a shell has no result for --json: name a script');
  return { kind: 'terminal', rows: process.stdout.rows || 24, columns: process.stdout.columns || 80 };
}

/** A pipe, such as the shell's `<(…)`, can be read only once and only here. */
function scriptTask(path: string): Task {
  try {
    const text = readFileSync(path);
    return statSync(path).isFile() ? { kind: 'file', path: realpathSync(path) } : { kind: 'text', text };
  } catch (error) {
    throw new InputError(`cannot read the script ${quote(path)} (${codeOf(error)}): name a file of shell commands`);
  }
}

function timeoutOf(span: string): number {
  const ms = parseSpan(span);
  if (ms > 0 && ms <= parseSpan(LONGEST_TIMEOUT)) return ms;
  throw new InputError(`--timeout ${span} is out of range: use more than 0, up to ${LONGEST_TIMEOUT}`);
}

function writerTo(stream: NodeJS.WriteStream): (bytes: Buffer) => Promise<void> {
  return (bytes) => new Promise((resolve) => stream.write(bytes, () => resolve()));
}
