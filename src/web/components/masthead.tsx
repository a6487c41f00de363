import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { Status } from '../answers.js';

interface Props {
  readonly status?: Status;
  readonly connection: 'Connecting' | 'Live' | 'Daemon lost' | 'Not signed in';
}

const BACKENDS: Record<Status['backend'], string> = { sim: 'simulated GPU', i915: 'Linux i915' };

export function Masthead({ status, connection }: Props): VNode {
  // No health in the title: it is read while the tab is hidden, and then nothing is polled.
  const state = status && connection === 'Live' ? status.device : connection;
  useEffect(() => {
    document.title = `${state} · l3dpf`;
  }, [state]);
  return (
    <header class="masthead">
      <img src="icon.svg" alt="" width="26" height="26" />
      <h1>l3dpf</h1>
      {status && (
        <p class="device">
          <strong>{status.device}</strong> {BACKENDS[status.backend]}
        </p>
      )}
      <p class="connection" data-state={connection} role="status">
        {connection}
      </p>
    </header>
  );
}
