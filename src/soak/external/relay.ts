// A thread that does an outside driver's input and output. A soak is synchronous, and Node's pipes are not.
import { writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { type MessagePort, workerData } from 'node:worker_threads';
import { ProcessGroup } from './process-group.js';

const MOST_UNREAD_BYTES = 16 * 2 ** 20;
/** For the rest of its standard error, once it has exited. */
const LINGER_MS = 1000;

export type Order =
  | { readonly kind: 'start'; readonly command: string; readonly echo: boolean }
  | { readonly kind: 'exchange'; readonly replies: string }
  | { readonly kind: 'kill' };

export type Answer =
  | { readonly kind: 'done' }
  | { readonly kind: 'output'; readonly text: string }
  | { readonly kind: 'not-reading' }
  | { readonly kind: 'ended'; readonly how: string; readonly status: number | null; readonly lastWords: string };

export interface RelayData {
  /** Takes `[number, Order]`, and gives `[number, Answer]`. */
  readonly port: MessagePort;
  /** Its one element counts the answers. */
  readonly answers: Int32Array;
}

const { port, answers }: RelayData = workerData;
let program: { group: ProcessGroup; output: AsyncIterator<string> };

port.on('message', async ([number, order]: [number, Order]) => {
  port.postMessage([number, await carryOut(order)]);
  Atomics.add(answers, 0, 1);
  Atomics.notify(answers, 0);
});

async function carryOut(order: Order): Promise<Answer> {
  if (order.kind === 'exchange') return exchange(order.replies);
  if (order.kind === 'start') start(order.command, order.echo);
  else await program.group.kill();
  return { kind: 'done' };
}

function start(command: string, echo: boolean): void {
  const group = new ProcessGroup('/bin/sh', ['-c', isPlain(command) ? `exec ${command}` : command], {
    ...process.env,
    L3DPF_SOAK: '1',
  });
  const { stdout, stderr } = group.leader;
  if (echo) stderr.on('data', echoError);
  // When a child exits, Node throws away the output of any pipe that nobody is listening to yet.
  stdout.on('readable', () => {});
  // Output is read only when it is asked for, so a flood waits in the pipe.
  program = { group, output: stdout.setEncoding('latin1')[Symbol.asyncIterator]() };
}

/**
 * Whether it is one program and its arguments. The program can then take the shell's place. Otherwise each kill
 * orphans it, and in a container with no init process the orphans are never collected.
 */
function isPlain(command: string): boolean {
  const unquoted = command.replace(/\\.|'[^']*'|"(?:\\.|[^"\\])*"/g, '_');
  return !/[;&|()]|^\s*(\w+=|(exec|exit|\.|!)(\s|$))/.test(unquoted);
}

async function exchange(replies: string): Promise<Answer> {
  const { group, output } = program;
  const { stdin, stderr } = group.leader;
  if (stdin.writableLength > MOST_UNREAD_BYTES) return { kind: 'not-reading' };
  if (replies) stdin.write(replies);
  const chunk = await output.next().catch(() => null);
  if (chunk && !chunk.done) return { kind: 'output', text: chunk.value };
  const how = await group.ended;
  if (!stderr.closed) await Promise.race([new Promise((resolve) => stderr.on('close', resolve)), sleep(LINGER_MS)]);
  return { kind: 'ended', how, status: group.leader.exitCode, lastWords: group.lastWords };
}

/** A thread's `process.stderr` goes through the main thread, which is busy with the soak. */
function echoError(text: string): void {
  try {
    writeSync(2, text);
  } catch {
    // Nobody is reading it.
  }
}
