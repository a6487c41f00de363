import type { VNode } from 'preact';
import { Masthead } from './masthead.js';

export function SignIn({ expired = false }: { expired?: boolean }): VNode {
  return (
    <>
      <Masthead connection="Not signed in" />
      <main class="panel sign-in">
        <h2>Sign in with the daemon's link</h2>
        {expired && <p role="alert">The daemon does not accept this tab's link. It makes a new one at each start.</p>}
        <p>Run this as the daemon's user, and paste the link that it prints into the address bar:</p>
        <pre>l3dpf dashboard</pre>
      </main>
    </>
  );
}
