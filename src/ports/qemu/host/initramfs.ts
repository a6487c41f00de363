// The guest's first file system: busybox, the kernel's modules, our programs from guest/, and what to run.
import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { InputError } from '../../../text/refusal.js';
import { cpioArchive } from './cpio.js';
import type { Kernel } from './kernel.js';
import { isStatic } from './programs.js';

const GUEST = new URL('../../../../src/ports/qemu/guest/', import.meta.url);
const MAX_FIRST_LINE_BYTES = 4096;
const SYSTEM_PATH = ['/usr/local/sbin', '/usr/local/bin', '/usr/sbin', '/usr/bin', '/sbin', '/bin'];

/** What the guest does once i915 is loaded. */
export type Task =
  /** Where the guest finds the same text at `path`, it runs that, so that a script can find its neighbours. */
  | { readonly kind: 'script'; readonly text: Buffer; readonly path?: string }
  | { readonly kind: 'demo' }
  /** A shell that reads its commands from standard input. */
  | { readonly kind: 'input' }
  | { readonly kind: 'terminal'; readonly rows: number; readonly columns: number };

export interface Contents {
  readonly busybox: string;
  readonly kernel: Kernel;
  readonly task: Task;
  /** The real path of this installation's main script. */
  readonly main: string;
  readonly environment: readonly string[];
  readonly writable: readonly string[];
  readonly endMark: string;
}

export function buildInitramfs(contents: Contents): Buffer {
  const { kernel, task, main } = contents;
  const busybox = readFileSync(contents.busybox);
  if (!isStatic(busybox))
    throw new InputError(`${contents.busybox} is not statically linked: install Debian's busybox-static`);
  const guestFile = (name: string): Buffer => readFileSync(new URL(name, GUEST));
  return cpioArchive({
    init: guestFile('init'),
    'l3dpf/busybox': busybox,
    'l3dpf/session': guestFile('session'),
    'l3dpf/soak': guestFile('soak'),
    'l3dpf/settings': settingsOf(contents),
    'l3dpf/script': task.kind === 'script' ? task.text : task.kind === 'demo' ? guestFile('demo') : '',
    'l3dpf/bin/gpu-ctl': guestFile('gpu-ctl'),
    'l3dpf/bin/gpu-job': guestFile('gpu-job'),
    'l3dpf/bin/l3dpf': `#!/bin/sh\nexec ${quoted(process.execPath)} ${quoted(main)} "$@"\n`,
    ...Object.fromEntries(kernel.modules.map(({ name, image }) => [`l3dpf/modules/${name}.ko`, image])),
  });
}

/** Shell variables, for `init` and `session`. The task's own variables are the positional parameters. */
function settingsOf({ kernel, task, main, environment, writable, endMark }: Contents): string {
  const hostPath = (process.env.PATH ?? '').split(':').filter((folder) => folder.startsWith('/'));
  const script = (task.kind === 'script' && task.path) || '/run/l3dpf/script';
  // The whole project that depends on us, for our own dependencies lie beside us in its node_modules.
  const installation = main.replace(/\/(node_modules\/.*|dist\/.*)$/, '');
  const [interpreter, argument] = interpreterOf(task);
  const settings = {
    modules: kernel.modules.map(({ name }) => name).join(' '),
    i915_parameters: kernel.i915Parameters.join(' '),
    needed_folders: [installation, dirname(process.execPath), process.cwd(), dirname(script)].join('\n'),
    writable_folders: writable.join('\n'),
    working_folder: process.cwd(),
    search_path: [...new Set(['/run/l3dpf/bin', dirname(process.execPath), ...SYSTEM_PATH, ...hostPath])].join(':'),
    script: task.kind === 'input' ? '' : script,
    interpreter,
    interpreter_argument: argument,
    terminal: task.kind === 'terminal' ? (process.env.TERM ?? 'vt100') : '',
    terminal_size: task.kind === 'terminal' ? `rows ${task.rows} cols ${task.columns}` : '',
    end_mark: endMark,
  };
  const assignments = Object.entries(settings).map(([name, value]) => `${name}=${quoted(value)}\n`);
  return `${assignments.join('')}set -- ${environment.map(quoted).join(' ')}\n`;
}

/** As Linux reads a #! line: a program, and the rest as one argument. The script need not be executable. */
function interpreterOf(task: Task): [program: string, argument: string] {
  const [line] = task.kind === 'script' ? task.text.toString('utf8', 0, MAX_FIRST_LINE_BYTES).split('\n', 1) : [''];
  const [, program = '/bin/sh', argument = ''] = /^#!\s*(\S+)(.*)/.exec(line) ?? [];
  return [program, argument.trim()];
}

function quoted(word: string): string {
  return `'${word.replaceAll("'", "'\\''")}'`;
}
