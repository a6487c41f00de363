import type { VNode } from 'preact';
import { useToken } from '../token.js';
import { Session } from './session.js';
import { SignIn } from './sign-in.js';

export function App(): VNode {
  const token = useToken();
  return token ? <Session key={token} token={token} /> : <SignIn />;
}
