import { spawn } from 'node:child_process';
import { Socket } from 'node:net';
import { closeAll, killSession, makePipes, type Pipe } from '../../formats/child-io.js';
import { messageOf } from '../../text/refusal.js';

export type Variables = Readonly<Record<string, string>>;

export interface Ending {
  readonly outcome: 'done' | 'failed' | 'timed-out';
  /** Why it did not succeed. */
  readonly cause: string;
  /** The end of its standard error, which may hold secrets: it goes to the log alone. */
  readonly said: string;
}

const KEPT_CHARACTERS = 500;
/** Standard error may still be on its way when the exit is seen. */
const LAST_WORDS_MS = 50;
const PIPES_AT_ONCE = 4;

const stock: Pipe[] = [];

/** Runs a program with no shell. At the time-out, or on `abort`, it is killed with all that it started. */
export async function runCommand(
  [program, ...words]: readonly string[],
  variables: Variables,
  timeoutMs: number,
  abort: AbortSignal,
): Promise<Ending> {
  let said = '';
  let killed = false;
  let leader: number | undefined;
  const kill = (): void => {
    killed = true;
    if (leader !== undefined) killSession(leader);
  };
  const timer = setTimeout(kill, timeoutMs);
  abort.addEventListener('abort', kill);
  const status = await new Promise<number | string | null>((resolve, reject) => {
    const env = { ...process.env, ...variables };
    const pipe = takePipe();
    const ownEnd = pipe && new Socket({ fd: pipe.readNow, writable: false }).resume();
    try {
      const child = spawn(program, words, { env, detached: true, stdio: ['ignore', 'ignore', pipe?.write ?? 'pipe'] });
      leader = child.pid;
      child.on('error', reject);
      if (leader === undefined) return;
      const stderr = (ownEnd ?? child.stderr) as Socket;
      stderr.setEncoding('utf8').on('data', (text: string) => {
        said = (said + text).slice(-KEPT_CHARACTERS);
      });
      // What it has left running may go on writing, so the pipe is read for as long as anything holds it.
      child.on('exit', (code, signal) => {
        const done = (): void => resolve(code ?? signal);
        if (stderr.closed) done();
        else setTimeout(done, LAST_WORDS_MS);
        stderr.on('close', done).unref();
      });
    } finally {
      if (pipe) closeAll(pipe.read, pipe.write, pipe.writeNow);
    }
  }).catch(messageOf);
  clearTimeout(timer);
  abort.removeEventListener('abort', kill);
  if (status === 0) return { outcome: 'done', cause: '', said };
  const cause = killed ? 'it took too long' : typeof status === 'number' ? `exit status ${status}` : `${status}`;
  return { outcome: killed ? 'timed-out' : 'failed', cause, said };
}

/** A hook must still run when the disk is full. It then gets Node's socket, and cannot open /dev/stderr. */
function takePipe(): Pipe | undefined {
  try {
    if (stock.length === 0) stock.push(...makePipes(PIPES_AT_ONCE));
  } catch {}
  return stock.pop();
}
