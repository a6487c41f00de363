// Work that reads every page of a history gets a process of its own, so that recoveries go on and Ctrl-C acts at once.
// A thread would not do: it cannot be stopped inside SQLite, and Node aborts if it exits meanwhile.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { codeOf, InputError, messageOf } from '../../text/refusal.js';

interface Call {
  readonly module: string;
  readonly name: string;
  readonly parameters: unknown[];
}

type Answer = { value: unknown } | { message: string; code: string; badInput: boolean };

/** Ends the process when its parent has died, even while the main thread is inside SQLite. */
const ORPHAN_WATCH = `
  const { workerData: parent } = require('node:worker_threads');
  setInterval(() => process.ppid === parent || process.kill(process.pid, 'SIGKILL'), 50);`;

/**
 * Calls a function that `module` exports, and which may be killed at any moment. With no `stop` it runs right here.
 * The process has ended when this settles.
 */
export async function callStoppably<Parameters extends unknown[], Result>(
  module: string,
  job: (...parameters: Parameters) => Result,
  parameters: Parameters,
  stop?: AbortSignal,
): Promise<Result> {
  if (!stop) return job(...parameters);
  const call: Call = { module, name: job.name, parameters };
  const script = `import(${JSON.stringify(import.meta.url)}).then(({ answerCall }) => answerCall(${process.pid}))`;
  const child = spawn(process.execPath, ['-e', script], {
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    serialization: 'advanced',
  });
  const kill = (): boolean => child.kill('SIGKILL');
  const answers: Answer[] = [];
  child.on('message', (answer: Answer) => answers.push(answer)).send(call, () => {});
  stop.addEventListener('abort', kill);
  if (stop.aborted) kill();
  const [status, signal] = await once(child, 'close').finally(() => stop.removeEventListener('abort', kill));
  const [answer] = answers;
  if (stop.aborted || signal) throw new Error(`stopped${stop.aborted ? '' : ` by ${signal}`} before it had finished`);
  if (!answer) throw new Error(`the process that reads the history exited with status ${status}`);
  if ('value' in answer) return answer.value as Result;
  throw Object.assign(new (answer.badInput ? InputError : Error)(answer.message), { code: answer.code });
}

/** The other end. */
export async function answerCall(parent: number): Promise<void> {
  // With no listener, SIGUSR1 would open Node's debugger to every local user.
  process.on('SIGUSR1', () => {});
  new Worker(ORPHAN_WATCH, { eval: true, execArgv: [], workerData: parent }).unref();
  const [{ module, name, parameters }]: Call[] = await once(process, 'message');
  let answer: Answer;
  try {
    answer = { value: (await import(module))[name](...parameters) };
  } catch (error) {
    answer = { message: messageOf(error), code: codeOf(error), badInput: error instanceof InputError };
  }
  process.send?.(answer, () => process.disconnect());
}
