import { spawn } from 'node:child_process';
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

/** Runs a program with no shell. At the time-out, or on `abort`, it is killed with all that it started. */
export async function runCommand(
  [program, ...words]: readonly string[],
  variables: Variables,
  timeoutMs: number,
  abort: AbortSignal,
): Promise<Ending> {
  let said = '';
  let killed = false;
  let group: number | undefined;
  const kill = (): void => {
    killed = true;
    if (group !== undefined) killGroup(group);
  };
  const timer = setTimeout(kill, timeoutMs);
  abort.addEventListener('abort', kill);
  const status = await new Promise<number | string | null>((resolve, reject) => {
    const env = { ...process.env, ...variables };
    const child = spawn(program, words, { env, detached: true, stdio: ['ignore', 'ignore', 'pipe'] });
    child.on('error', reject).on('close', (code, signal) => resolve(code ?? signal));
    child.on('exit', () => setTimeout(() => child.stderr.destroy(), LAST_WORDS_MS));
    group = child.pid;
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      said = (said + text).slice(-KEPT_CHARACTERS);
    });
  }).catch(messageOf);
  clearTimeout(timer);
  abort.removeEventListener('abort', kill);
  if (status === 0) return { outcome: 'done', cause: '', said };
  const cause = killed ? 'it took too long' : typeof status === 'number' ? `exit status ${status}` : `${status}`;
  return { outcome: killed ? 'timed-out' : 'failed', cause, said };
}

function killGroup(leader: number): void {
  try {
    process.kill(-leader, 'SIGKILL');
  } catch {
    // It has just ended by itself.
  }
}
