import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { keepForSignIn, type View } from '../address.js';
import { commandOf } from '../wording.js';
import { useStateDir } from './command.js';
import { Masthead } from './masthead.js';

export function SignIn({ view, expired = false }: { view: View; expired?: boolean }): VNode {
  const stateDir = useStateDir();
  useEffect(() => keepForSignIn(view), [view]);
  return (
    <>
      <Masthead connection="Not signed in" />
      <main class="panel sign-in">
        <h2>Sign in with the daemon's link</h2>
        {expired && <p role="alert">The daemon does not accept this tab's link. It makes a new one at each start.</p>}
        <p>Run this as the daemon's user, and paste the link that it prints into the address bar:</p>
        <pre class="command">{commandOf(['dashboard'], stateDir)}</pre>
        <p class="note">You will come back to the same view.</p>
      </main>
    </>
  );
}
