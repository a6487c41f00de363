// Calls to the daemon. Each has a time limit, because a daemon that hangs still accepts connections.

const GET_TIMEOUT_MS = 4000;
const POST_TIMEOUT_MS = 15_000;

export interface Failure {
  /** `silent` is no answer at all; `refused` is an answer that says no. */
  readonly failure: 'silent' | 'signed-out' | 'refused';
  readonly message: string;
}

export type Reply<Answer> = { readonly answer: Answer } | Failure;

/** A GET, or with a body a POST. */
export async function call<Answer>(
  token: string,
  route: string,
  body?: object,
  over?: AbortSignal,
): Promise<Reply<Answer>> {
  const limit = AbortSignal.timeout(body ? POST_TIMEOUT_MS : GET_TIMEOUT_MS);
  try {
    const response = await fetch(`api/v1/${route}`, {
      method: body ? 'POST' : 'GET',
      headers: { Authorization: `Bearer ${token}` },
      body: JSON.stringify(body),
      cache: 'no-store',
      signal: over ? AbortSignal.any([limit, over]) : limit,
    });
    const answer = await response.json();
    if (response.ok) return { answer };
    return { failure: response.status === 401 ? 'signed-out' : 'refused', message: String(answer.error) };
  } catch {
    return { failure: 'silent', message: 'the daemon does not answer' };
  }
}

/** A route with its query. Parameters that are undefined are left out. */
export function routeOf(path: string, parameters: Record<string, string | number | undefined>): string {
  return `${path}?${queryOf(parameters)}`;
}

export function queryOf(parameters: object): string {
  const given = Object.entries(parameters).filter(([, value]) => value !== undefined && value !== '');
  return String(new URLSearchParams(given)).replace(/%3A/g, ':').replace(/%2C/g, ',');
}
