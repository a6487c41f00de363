// Calls to the daemon. Each has a time limit, because a daemon that hangs still accepts connections.

const READ_LIMIT_MS = 4000;
const WRITE_LIMIT_MS = 15_000;

export interface Failure {
  /** `silent` is no answer at all; `refused` is an answer that says no. */
  readonly failure: 'silent' | 'signed-out' | 'refused';
  readonly message: string;
}

export type Reply<Answer> = { readonly answer: Answer } | Failure;

/** A GET, or with a body a POST. */
export async function call<Answer>(token: string, route: string, body?: object): Promise<Reply<Answer>> {
  try {
    const response = await fetch(`api/v1/${route}`, {
      method: body ? 'POST' : 'GET',
      headers: { Authorization: `Bearer ${token}` },
      body: JSON.stringify(body),
      cache: 'no-store',
      signal: AbortSignal.timeout(body ? WRITE_LIMIT_MS : READ_LIMIT_MS),
    });
    const answer = await response.json();
    if (response.ok) return { answer };
    return { failure: response.status === 401 ? 'signed-out' : 'refused', message: String(answer.error) };
  } catch {
    return { failure: 'silent', message: 'the daemon does not answer' };
  }
}
