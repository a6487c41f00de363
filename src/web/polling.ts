// Only the status is polled. When it shows a change, all that the view shows is fetched in one request, as of one moment.
import { createContext } from 'preact';
import { useContext, useEffect, useRef, useState } from 'preact/hooks';
import { linkTo, type View } from './address.js';
import type { Status } from './answers.js';
import { call, type Failure, type Reply, routeOf } from './api.js';
import { type Answers, routesFor } from './routes.js';
import { MINUTE } from './wording.js';

const POLL_MS = 1000;

type Fetched = { readonly answer?: unknown; readonly error?: string };

interface Reading {
  readonly status: Status;
  /** By the daemon's clock. This is the page's "now", so that stale data stands still. */
  readonly time: number;
  /** How far the daemon's clock is ahead of the browser's. */
  readonly skew: number;
  /** By route. */
  readonly replies: ReadonlyMap<string, Fetched>;
}

export interface Daemon extends Reading {
  readonly view: View;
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

/** Both are undefined while it is being fetched. */
export function useAnswer<Name extends keyof Answers>(name: Name): { answer?: Answers[Name]; problem?: string } {
  const { view, status, replies } = useDaemon();
  const { answer, error } = replies.get(routesFor(view, status)[name] ?? '') ?? {};
  return { answer: answer as Answers[Name] | undefined, problem: error };
}

/** One request runs at a time, so a storm of changes can neither pile requests up nor starve them. */
export function usePoll(token: string, view: View): Poll & Pick<Daemon, 'refresh'> {
  const [poll, setPoll] = useState<Poll>({});
  const [round, setRound] = useState(0);
  const last = useRef<Reading | undefined>(undefined);
  const refresh = (): void => setRound((before) => before + 1);
  useEffect(() => {
    const over = new AbortController();
    const ask = async (): Promise<void> => {
      if (over.signal.aborted || document.hidden) return;
      const reply = await read(token, view, last.current, over.signal);
      if (over.signal.aborted) return;
      if ('answer' in reply) last.current = reply.answer;
      setPoll({ reading: last.current, failed: 'answer' in reply ? undefined : reply });
      if ('answer' in reply || reply.failure !== 'signed-out') setTimeout(ask, POLL_MS);
    };
    document.addEventListener('visibilitychange', refresh, { signal: over.signal });
    void ask();
    return () => over.abort();
  }, [token, linkTo(view), round]);
  return { ...poll, refresh };
}

async function read(token: string, view: View, last: Reading | undefined, over: AbortSignal): Promise<Reply<Reading>> {
  const statusRoute = routeOf('status', { device: view.device });
  const polled = await call<Status>(token, statusRoute, undefined, over);
  if (!('answer' in polled)) return polled;
  const routes = Object.values(routesFor(view, polled.answer));
  if (last) {
    const reading = { ...last, status: polled.answer, time: Math.max(last.time, Date.now() + last.skew) };
    const isWhole = routes.every((route) => last.replies.get(route)?.answer !== undefined);
    if (isWhole && marksOf(reading) === marksOf(last)) return { answer: reading };
  }
  const body = { routes: [...routes, statusRoute] };
  const reply = await call<{ time: string; replies: Fetched[] }>(token, 'together', body, over);
  if (!('answer' in reply)) return reply;
  const { replies } = reply.answer;
  const { answer: status, error = '' } = replies[routes.length];
  if (!status) return { failure: 'refused', message: error };
  const time = Date.parse(reply.answer.time);
  const byRoute = new Map(routes.map((route, index) => [route, replies[index]]));
  return { answer: { status: status as Status, time, skew: time - Date.now(), replies: byRoute } };
}

/** What changes when any answer may have. The minute moves the charts on. */
function marksOf({ status, time }: Reading): string {
  return JSON.stringify([status, Math.floor(time / MINUTE)]);
}
