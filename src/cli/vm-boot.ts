// What `vm` and `soak vm` share: the choice of a kernel, and the lines that show its boot.
import { realpathSync } from 'node:fs';
import type { Command } from 'commander';
import type { Kernel } from '../ports/qemu/host/kernel.js';
import type { Stage } from '../ports/qemu/host/session.js';
import { remark } from './output.js';

const STAGES: Readonly<Record<Stage, (kernel: Kernel) => string>> = {
  kernel: ({ release }) => `booting Linux ${release} in QEMU`,
  modules: () => "mounting the host's files",
  i915: ({ modules }) => {
    const i915 = modules.find(({ name }) => name === 'i915');
    return i915 ? `loading i915 from ${i915.path}` : 'i915 is built in';
  },
  ready: () => 'i915 has the GPU',
};

export function addKernelOptions(command: Command): Command {
  return command
    .option('--kernel <file>', 'the kernel image (default: the newest in /boot that has i915)')
    .option('--modules <dir>', "a folder with that kernel's modules, or with just your own i915.ko");
}

/** What the guest's `l3dpf` runs. */
export function mainScript(): string {
  return realpathSync(process.argv[1]);
}

export function showStage(stage: Stage, kernel: Kernel): void {
  remarkWithTime(STAGES[stage](kernel));
}

export function remarkWithTime(text: string): void {
  remark(`[${process.uptime().toFixed(1).padStart(5)} s] ${text}`);
}
