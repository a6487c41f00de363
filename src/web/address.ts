// The fragment of the page's address. It holds the view, so that a view can be shared, and for a moment the token.
import { useEffect, useState } from 'preact/hooks';
import { queryOf } from './api.js';

// biome-ignore format: one list
const PARTS = [
  'page', 'device', 'slice', 'bank', 'subbank', 'row', 'since', 'until', 'action', 'onSpare', 'unacknowledged', 'before',
  'range', 'kind',
] as const;

/** All that decides what the page shows. `before` lists the last event of each page that has been turned. */
export type View = { readonly [Part in (typeof PARTS)[number]]?: string };

type Parts = { readonly [Part in keyof View]?: string | number };

interface Address {
  readonly token: string | null;
  readonly view: View;
}

const TOKEN_KEY = 'l3dpf-token';
const VIEW_KEY = 'l3dpf-view';

export function linkTo(view: Parts): string {
  return `#${queryOf(Object.fromEntries(PARTS.map((part) => [part, view[part]])))}`;
}

/** With `replace`, Back skips the view that is left. */
export function goTo(view: Parts, { replace = false } = {}): void {
  history[replace ? 'replaceState' : 'pushState'](null, '', linkTo(view));
  dispatchEvent(new Event('hashchange'));
}

export function useAddress(): Address {
  const [address, setAddress] = useState(() => {
    const token = withStorage(() => sessionStorage.getItem(TOKEN_KEY));
    return readAddress({ token, view: {} });
  });
  useEffect(() => {
    let last = address;
    // A link that is pasted into this tab changes only the fragment, so the page is not loaded again.
    const notice = (): void => {
      last = readAddress(last);
      setAddress(last);
    };
    addEventListener('hashchange', notice);
    notice();
    return () => removeEventListener('hashchange', notice);
  }, []);
  return address;
}

/** For a tab that must sign in again, since the new link may well be opened in another. */
export function keepForSignIn(view: View): void {
  withStorage(() => localStorage.setItem(VIEW_KEY, linkTo(view)));
}

/** A link that signs in names no view. The token is kept for this tab alone, and the view before it comes back. */
function readAddress(last: Address): Address {
  // Still percent-encoded, so that even a mangled one is fit for a header.
  const [, token] = /^#token=(.*)/.exec(location.hash) ?? [];
  if (token === undefined) return { token: last.token, view: viewIn(location.hash) };
  const kept = withStorage(() => localStorage.getItem(VIEW_KEY));
  const view = kept !== null && linkTo(last.view) === '#' ? viewIn(kept) : last.view;
  history.replaceState(null, '', location.pathname + linkTo(view).replace(/^#$/, ''));
  withStorage(() => sessionStorage.setItem(TOKEN_KEY, token));
  withStorage(() => localStorage.removeItem(VIEW_KEY));
  return { token, view };
}

function viewIn(fragment: string): View {
  const given = new URLSearchParams(fragment.slice(1));
  return Object.fromEntries(PARTS.flatMap((part) => (given.get(part) ? [[part, given.get(part)]] : [])));
}

/** A browser that is set to block site data throws. The token then lasts until the page is loaded again. */
function withStorage<Result>(use: () => Result): Result | null {
  try {
    return use();
  } catch {
    return null;
  }
}
