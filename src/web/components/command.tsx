// Commands that the page advises. Each names the daemon's state folder, so that it works as it stands.
import { createContext, type VNode } from 'preact';
import { useContext, useEffect, useState } from 'preact/hooks';
import { commandOf } from '../wording.js';

export const StateDirContext = createContext<string | undefined>(undefined);

/** It needs no token. Undefined until the daemon has answered. */
export function useStateDir(): string | undefined {
  const [stateDir, setStateDir] = useState<string>();
  useEffect(() => {
    fetch('sign-in', { cache: 'no-store' })
      .then((response) => response.json())
      .then((answer: { stateDir?: string }) => setStateDir(answer.stateDir))
      .catch(() => setStateDir(undefined));
  }, []);
  return stateDir;
}

export function Command({ words }: { words: readonly (string | number)[] }): VNode {
  return <code class="command">{commandOf(words, useContext(StateDirContext))}</code>;
}
