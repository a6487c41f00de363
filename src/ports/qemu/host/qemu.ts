// QEMU's command line, and the channels to it.
import { type ChildProcess, spawn } from 'node:child_process';
import type { Duplex } from 'node:stream';
import type { Kernel } from './kernel.js';
import type { GuestPrograms } from './programs.js';
import type { SharedFile } from './shared-file.js';

const CHANNELS = ['proxy', 'qtest', 'console', 'control', 'stdin', 'stdout', 'stderr', 'terminal'] as const;
const FILES = ['ram', 'ggtt', 'initramfs'] as const;
export type Channels = Readonly<Record<(typeof CHANNELS)[number], Duplex>>;
export type Files = Readonly<Record<(typeof FILES)[number], SharedFile>>;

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
): { child: ChildProcess; channels: Channels } {
  // QEMU dies with us even if we are killed, and in a session of its own it leaves Ctrl-C to us.
  const child = spawn(setpriv, ['--pdeathsig', 'KILL', qemu, ...argumentsOf(kernel, files)], {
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

function argumentsOf(kernel: Kernel, files: Files): string[] {
  const pathOf = (name: keyof Files): string => `/proc/self/fd/${descriptorOf(name)}`;
  // A built-in i915 takes its parameters from here.
  const append = [...KERNEL_ARGUMENTS, ...kernel.i915Parameters.map((parameter) => `i915.${parameter}`)];
  return [
    ['-nodefaults', '-no-user-config', '-no-reboot'],
    ['-display', 'none', '-nic', 'none'],
    // With a second CPU, QEMU drops accesses to the device that overlap.
    ['-machine', 'q35,memory-backend=ram,sata=off,smbus=off', '-accel', 'tcg', '-cpu', 'Nehalem,+rdrand', '-smp', '1'],
    ['-m', `${files.ram.bytes}B`],
    ['-kernel', kernel.path, '-initrd', pathOf('initramfs'), '-append', append.join(' ')],
    ...(['ram', 'ggtt'] as const).map((name) => [
      '-object',
      `memory-backend-file,id=${name},size=${files[name].bytes},mem-path=${pathOf(name)},share=on`,
    ]),
    ...CHANNELS.filter((name) => name !== 'proxy').map((name) => [
      '-chardev',
      `socket,id=${name},fd=${descriptorOf(name)}`,
    ]),
    ['-device', `x-pci-proxy-dev,id=gpu,addr=02.0,fd=${descriptorOf('proxy')}`],
    // The guest's init lays this memory over the GGTT.
    ['-device', 'ivshmem-plain,addr=03.0,memdev=ggtt'],
    ['-object', 'qtest,id=msi,chardev=qtest,log=none'],
    ['-serial', 'chardev:console', '-serial', 'chardev:control'],
    ['-device', 'virtio-serial-pci,max_ports=4', '-device', 'virtconsole,nr=0,chardev=terminal'],
    ...['stdin', 'stdout', 'stderr'].map((name, index) => [
      '-device',
      `virtserialport,nr=${index + 1},chardev=${name}`,
    ]),
    ['-virtfs', 'local,path=/,mount_tag=host,security_model=none,multidevs=remap,readonly=on'],
  ].flat();
}
