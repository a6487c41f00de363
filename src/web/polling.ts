// Only the status is polled. Everything else is fetched when the status shows that it may have changed.
import { createContext } from 'preact';
import { useContext, useEffect, useRef, useState } from 'preact/hooks';
import type { Status } from './answers.js';
import { call, type Failure, type Reply } from './api.js';

const POLL_MS = 1000;

interface Reading {
  readonly status: Status;
  /** When it arrived. This is the page's "now", so that stale data stands still. */
  readonly time: number;
}

export interface Daemon extends Reading {
  readonly token: string;
  /** Polls now. */
  readonly refresh: () => void;
}

interface Poll {
  readonly reading?: Reading;
  /** Of the latest poll. The reading is then an older one. */
  readonly failed?: Failure;
}

export const DaemonContext = createContext<Daemon | null>(null);

export function useDaemon(): Daemon {
  return useContext(DaemonContext) as Daemon;
}

export function useStatus(token: string): Poll & Pick<Daemon, 'refresh'> {
  const [poll, setPoll] = useState<Poll>({});
  const [round, setRound] = useState(0);
  const refresh = (): void => setRound((last) => last + 1);
  useEffect(() => {
    const over = new AbortController();
    const ask = async (): Promise<void> => {
      if (over.signal.aborted || document.hidden) return;
      const reply = await call<Status>(token, 'status');
      if (over.signal.aborted) return;
      if ('answer' in reply) setPoll({ reading: { status: reply.answer, time: Date.now() } });
      else setPoll(({ reading }) => ({ reading, failed: reply }));
      if ('answer' in reply || reply.failure !== 'signed-out') setTimeout(ask, POLL_MS);
    };
    document.addEventListener('visibilitychange', refresh, { signal: over.signal });
    void ask();
    return () => over.abort();
  }, [token, round]);
  return { ...poll, refresh };
}

interface Fetched<Answer> {
  readonly answer?: Answer;
  readonly problem?: string;
}

interface Attempt<Answer> extends Fetched<Answer> {
  readonly route: string;
  readonly version: string;
  readonly time: number;
}

/**
 * A route's answer, fetched again when the history or `alsoOn` changes, and at the next poll after a failure.
 * One request runs at a time, so a storm of changes can neither pile requests up nor starve them.
 */
export function useAnswer<Answer>(route: string, alsoOn: unknown = null): Fetched<Answer> {
  const { token, status, time } = useDaemon();
  const version = JSON.stringify([historyMarks(status), alsoOn]);
  const [last, setLast] = useState<Attempt<Answer>>();
  const busy = useRef(false);
  const own = last?.route === route ? last : undefined;
  useEffect(() => {
    const settled = own?.problem === undefined ? own?.version === version : own.time === time;
    if (settled || busy.current) return;
    busy.current = true;
    void call<Answer>(token, route).then((reply: Reply<Answer>) => {
      busy.current = false;
      const outcome = 'answer' in reply ? reply : { answer: own?.answer, problem: reply.message };
      setLast({ route, version, time, ...outcome });
    });
  });
  return own ?? {};
}

function historyMarks({ pid, unacknowledged, resets, lastError, subbanks, schedules }: Status): unknown[] {
  return [pid, unacknowledged, resets, lastError, subbanks, schedules.find(({ name }) => name === 'prune')?.last];
}
