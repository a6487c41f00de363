// The sources of uevents: udevadm, standard input, a named pipe or a file.
import { spawn } from 'node:child_process';
import { accessSync, constants, openSync, statSync } from 'node:fs';
import { Socket } from 'node:net';
import { addAbortSignal } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { nameOfInput, reasonFor } from '../../formats/text.js';
import { codeOf, InputError, messageOf, quote } from '../../text/refusal.js';
import { FollowedFile } from './followed-file.js';
import type { Source } from './host.js';

/** The kernel's own copy comes first, and comes where udevd is not running too. */
const MONITOR = ['monitor', '--kernel', '--property', '--subsystem-match=drm'];
const STARTED_MS = 1000;

/** udevadm, unless a file or `-` is named. */
export function sourceOf(path?: string): Source {
  if (path === undefined) return { name: 'udevadm monitor', kind: 'udevadm', read: monitor };
  const name = nameOfInput(path);
  if (path === '-') return { name, kind: 'stdin', read: readStdin };
  try {
    accessSync(path, constants.R_OK);
    const stats = statSync(path);
    if (stats.isFIFO()) return { name, kind: 'pipe', read: (signal, onOpen) => readPipe(path, signal, onOpen) };
    if (stats.isDirectory()) throw new Error('it is a folder');
    return new FollowedFile(path, stats.size);
  } catch (error) {
    throw new InputError(`cannot read uevents from ${name}: ${reasonFor(error)}`);
  }
}

async function* monitor(signal: AbortSignal, onOpen: () => void): AsyncGenerator<Buffer> {
  // In a session of its own, it outlives a logout whenever the daemon does.
  const child = spawn('udevadm', MONITOR, { detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
  let complaint = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    complaint = text.trim() || complaint;
  });
  const ended = new Promise<string>((resolve) => {
    child.on('error', (error) =>
      resolve(codeOf(error) === 'ENOENT' ? 'it is not on the PATH; install udev' : messageOf(error)),
    );
    child.on('exit', (status, killer) => resolve(killer ? `${killer} ended it` : `it exited with status ${status}`));
  });
  // It prints a banner when it starts. One that prints nothing is taken to have started if it lives.
  const started = setTimeout(onOpen, STARTED_MS);
  try {
    for await (const chunk of addAbortSignal(signal, child.stdout)) {
      onOpen();
      yield chunk;
    }
    clearTimeout(started);
    const cause = await Promise.race([ended, sleep(STARTED_MS, 'it closed its output', { ref: false })]);
    throw new Error(complaint ? `${cause}, saying ${quote(complaint)}` : cause);
  } finally {
    clearTimeout(started);
    child.kill('SIGKILL');
    child.stderr.destroy();
  }
}

async function* readStdin(signal: AbortSignal, onOpen: () => void): AsyncGenerator<Buffer> {
  onOpen();
  yield* addAbortSignal(signal, process.stdin);
}

/** Holding a named pipe open for writing too lets its writers come and go. */
async function* readPipe(path: string, signal: AbortSignal, onOpen: () => void): AsyncGenerator<Buffer> {
  const pipe = new Socket({ fd: openSync(path, constants.O_RDWR | constants.O_NONBLOCK), writable: false });
  onOpen();
  yield* addAbortSignal(signal, pipe);
}
