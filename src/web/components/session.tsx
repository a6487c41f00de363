import type { VNode } from 'preact';
import { DaemonContext, useStatus } from '../polling.js';
import { momentOf } from '../wording.js';
import { Dashboard } from './dashboard.js';
import { Masthead } from './masthead.js';
import { SignIn } from './sign-in.js';

/** All that one token shows: live data, stale data while the daemon is lost, or that the token no longer works. */
export function Session({ token }: { token: string }): VNode {
  const { reading, failed, refresh } = useStatus(token);
  if (failed?.failure === 'signed-out') return <SignIn expired />;
  const working = reading ? 'Live' : 'Connecting';
  return (
    <>
      <Masthead status={reading?.status} connection={failed ? 'Daemon lost' : working} />
      {failed && (
        <p class="lost" role="alert">
          <strong>Lost the daemon.</strong> {failed.failure === 'refused' && `It says: ${failed.message}. `}
          {reading && `The data below is stale, from ${momentOf(reading.time)} UTC. `}
          This page keeps trying. After a restart, <code>l3dpf dashboard</code> prints the new link.
        </p>
      )}
      {reading && (
        <DaemonContext.Provider value={{ ...reading, token, refresh }}>
          <Dashboard stale={failed !== undefined} />
        </DaemonContext.Provider>
      )}
    </>
  );
}
