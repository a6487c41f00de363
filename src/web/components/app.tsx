import type { VNode } from 'preact';
import { useAddress, type View } from '../address.js';
import { DaemonContext, usePoll } from '../polling.js';
import { momentOf } from '../wording.js';
import { Command, StateDirContext, useStateDir } from './command.js';
import { History } from './history.js';
import { Masthead, Navigation } from './masthead.js';
import { Overview } from './overview.js';
import { SignIn } from './sign-in.js';

export function App(): VNode {
  const { token, view } = useAddress();
  if (!token) return <SignIn view={view} />;
  return <Session key={`${token} ${view.device}`} token={token} view={view} />;
}

/** All that one token shows: live data, stale data while the daemon is lost, or that the token no longer works. */
function Session({ token, view }: { token: string; view: View }): VNode {
  const { reading, failed, refresh } = usePoll(token, view);
  const stateDir = useStateDir();
  if (failed?.failure === 'signed-out') return <SignIn view={view} expired />;
  const lost = failed?.failure === 'silent';
  return (
    <StateDirContext.Provider value={stateDir}>
      <DaemonContext.Provider value={reading ? { ...reading, view, token, refresh } : null}>
        <Masthead
          title={reading?.status.device}
          connection={lost ? 'Daemon lost' : failed ? 'Refused' : reading ? 'Live' : 'Connecting'}
        >
          {reading && <Navigation />}
        </Masthead>
        {failed && (
          <p class="lost" role="alert">
            <strong>{lost ? 'Lost the daemon.' : `The daemon refuses: ${failed.message}.`}</strong>{' '}
            {reading && `The data below is stale, from ${momentOf(reading.time)} UTC. `}
            This page keeps trying.{' '}
            {lost ? (
              <>
                After a restart, paste here the link that <Command words={['dashboard']} /> prints.
              </>
            ) : (
              <a href="#page=overview">Show the daemon's own device.</a>
            )}
          </p>
        )}
        {reading && (
          <main class={failed ? 'dashboard stale' : 'dashboard'}>
            {view.page === 'history' ? <History /> : <Overview />}
          </main>
        )}
      </DaemonContext.Provider>
    </StateDirContext.Provider>
  );
}
