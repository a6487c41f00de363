// QEMU's command line, and the channels to it.
import { type ChildProcess, spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import type { Duplex } from 'node:stream';
import type { Kernel } from './kernel.js';
import type { GuestPrograms } from './programs.js';
import type { SharedFile } from './shared-file.js';

const CHANNELS = ['gpu', 'pch', 'qtest', 'console', 'control', 'stdin', 'stdout', 'stderr', 'terminal'] as const;
const FILES = ['ram', 'ggtt', 'initramfs'] as const;
export type Channels = Readonly<Record<(typeof CHANNELS)[number], Duplex>>;
export type Files = Readonly<Record<(typeof FILES)[number], SharedFile>>;

const ASSUMED_BOGOMIPS = 5000;
const KERNEL_ARGUMENTS = [
  'console=ttyS0',
  // With -no-reboot, a panic ends QEMU.
  'panic=-1',
  // On a busy host the kernel's checks of its timers fail: one is a panic, and the other slows the clock's reads.
  'no_timer_check',
  'tsc=reliable',
  // Emulated, these cost much and protect nothing. With fixed addresses QEMU can reuse the code it has translated.
  'mitigations=off',
  'norandmaps',
  'init_on_alloc=0',
  'cryptomgr.notests',
];

export function startQemu(
  { qemu, setpriv }: GuestPrograms,
  kernel: Kernel,
  files: Files,
  writable: readonly string[],
): { child: ChildProcess; channels: Channels } {
  // QEMU dies with us even if we are killed, and in a session of its own it leaves Ctrl-C to us.
  const child = spawn(setpriv, ['--pdeathsig', 'KILL', qemu, ...argumentsOf(kernel, files, writable)], {
    detached: true,
    stdio: [
      'ignore',
      'ignore',
      'pipe',
      ...CHANNELS.map(() => 'pipe' as const),
      ...FILES.map((name) => files[name].descriptor),
    ],
  });
  const channels = Object.fromEntries(CHANNELS.map((name) => [name, child.stdio[descriptorOf(name)]])) as Channels;
  // A channel breaks only when QEMU has ended, and its end is reported.
  for (const channel of Object.values(channels)) channel.on('error', () => {});
  return { child, channels };
}

function descriptorOf(name: keyof Channels | keyof Files): number {
  return 3 + [...CHANNELS, ...FILES].indexOf(name);
}

function argumentsOf(kernel: Kernel, files: Files, writable: readonly string[]): string[] {
  const pathOf = (name: keyof Files): string => `/proc/self/fd/${descriptorOf(name)}`;
  // A built-in i915 takes its parameters from here.
  const i915 = kernel.i915Parameters.map((parameter) => `i915.${parameter}`);
  const append = [...KERNEL_ARGUMENTS, `tsc_early_khz=${tscKhz()}`, ...i915];
  return [
    ['-nodefaults', '-no-user-config', '-no-reboot'],
    ['-display', 'none', '-nic', 'none'],
    // On a machine that routes PCI's interrupt pins, QEMU 10's proxy device asks KVM for the route, and crashes without it.
    ['-machine', 'microvm,memory-backend=ram,pcie=on,rtc=on,pit=on,pic=on,isa-serial=off'],
    // With a second CPU, QEMU drops accesses to the device that overlap.
    ['-accel', 'tcg', '-cpu', 'Nehalem,+rdrand', '-smp', '1'],
    ['-m', `${files.ram.bytes}B`],
    ['-kernel', kernel.path, '-initrd', pathOf('initramfs'), '-append', append.join(' ')],
    ...(['ram', 'ggtt'] as const).map((name) => [
      '-object',
      `memory-backend-file,id=${name},size=${files[name].bytes},mem-path=${pathOf(name)},share=on`,
    ]),
    ...CHANNELS.filter((name) => name !== 'gpu' && name !== 'pch').map((name) => [
      '-chardev',
      `socket,id=${name},fd=${descriptorOf(name)}`,
    ]),
    ['-device', `x-pci-proxy-dev,id=gpu,addr=02.0,fd=${descriptorOf('gpu')}`],
    ['-device', `x-pci-proxy-dev,id=pch,addr=1f.0,fd=${descriptorOf('pch')}`],
    // The guest's init lays this memory over the GGTT.
    ['-device', 'ivshmem-plain,addr=03.0,memdev=ggtt'],
    ['-object', 'qtest,id=msi,chardev=qtest,log=none'],
    ['-device', 'isa-serial,index=0,chardev=console', '-device', 'isa-serial,index=1,chardev=control'],
    ['-device', 'virtio-serial-pci,max_ports=4', '-device', 'virtconsole,nr=0,chardev=terminal'],
    ...['stdin', 'stdout', 'stderr'].map((name, index) => [
      '-device',
      `virtserialport,nr=${index + 1},chardev=${name}`,
    ]),
    ['/', ...writable].flatMap(shareArguments),
  ].flat();
}

/** Share 0 is the host's root, and the only one that is read-only. The guest's init knows the others by their numbers. */
function shareArguments(folder: string, index: number): string[] {
  const access = `security_model=none,multidevs=remap,readonly=${index === 0 ? 'on' : 'off'}`;
  return [
    ['-fsdev', `local,id=share${index},path=${folder.replaceAll(',', ',,')},${access}`],
    ['-device', `virtio-9p-pci,fsdev=share${index},mount_tag=share${index}`],
  ].flat();
}

/**
 * The guest's time-stamp counter is the host's, and this machine has no timer against which Linux could measure it.
 * On x86 the host's BogoMIPS is twice its rate in MHz.
 */
function tscKhz(): number {
  const [, bogomips = ASSUMED_BOGOMIPS] =
    /^bogomips\s*: ([1-9][\d.]+)/m.exec(readFileSync('/proc/cpuinfo', 'utf8')) ?? [];
  return Math.round(Number(bogomips) * 500);
}
