// The sign-in token arrives in the link's fragment, and is kept for this tab alone.
import { useEffect, useState } from 'preact/hooks';

const KEY = 'l3dpf-token';

export function useToken(): string | null {
  const [token, setToken] = useState(() => takeFromLink() ?? withStorage((storage) => storage.getItem(KEY)));
  useEffect(() => {
    // A link that is pasted into this tab changes only the fragment, so the page is not loaded again.
    const notice = (): void => {
      const pasted = takeFromLink();
      if (pasted !== null) setToken(pasted);
    };
    addEventListener('hashchange', notice);
    notice();
    return () => removeEventListener('hashchange', notice);
  }, []);
  return token;
}

function takeFromLink(): string | null {
  // Still percent-encoded, so that even a mangled one is fit for a header.
  const [, token] = /^#token=(.*)/.exec(location.hash) ?? [];
  if (token === undefined) return null;
  history.replaceState(null, '', location.pathname);
  withStorage((storage) => storage.setItem(KEY, token));
  return token;
}

/** A browser that is set to block site data throws. The token then lasts until the page is loaded again. */
function withStorage<Result>(use: (storage: Storage) => Result): Result | null {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}
