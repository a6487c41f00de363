// Talks to the daemon that has the state folder.
import type { IncomingMessage } from 'node:http';
import { createRequire } from 'node:module';
import type { Command } from 'commander';
import { type DaemonAddress, readDaemonAddress } from '../daemon/state/address.js';
import type { DaemonStatus, Vitals } from '../daemon/status.js';
import { AbsentError, codeOf, InputError, messageOf } from '../text/refusal.js';
import { stateDirOf } from './options.js';
import { remark } from './output.js';

const TIMEOUT_MS = 30_000;

type Method = 'GET' | 'POST' | 'DELETE';

interface Call {
  readonly body?: object;
  readonly timeoutMs?: number;
}

export function findDaemon(command: Command): DaemonAddress {
  const address = readDaemonAddress(stateDirOf(command));
  if (!address) throw noDaemon(command);
  return address;
}

/** Calls a route under /api/v1/. */
export async function callDaemon<Answer>(
  command: Command,
  method: Method,
  route: string,
  call: Call = {},
): Promise<Answer> {
  const address = findDaemon(command);
  const { status, text } = await exchange(`${address.url}/api/v1/${route}`, method, {
    ...call,
    token: address.token,
  }).catch((error: unknown) => {
    if (codeOf(error) === 'ECONNREFUSED') throw noDaemon(command);
    throw new Error(`the daemon with pid ${address.pid} did not answer (${messageOf(error)}): see its log`);
  });
  if (status === 200) return JSON.parse(text);
  // Someone else has the port that a dead daemon left.
  if (status === 401 || !text.startsWith('{"error"')) throw noDaemon(command);
  throw new (status < 500 ? InputError : Error)(JSON.parse(text).error);
}

/**
 * For a command that can fall back on the history. Only the daemon knows its own troubles, so it is asked first.
 * `unreachable` means that there may well be one, but it did not answer, or we may not ask it.
 */
export async function askForStatus(
  command: Command,
  timeoutMs: number,
): Promise<{ status: DaemonStatus | null; unreachable: boolean }> {
  try {
    return { status: await callDaemon<DaemonStatus>(command, 'GET', 'status', { timeoutMs }), unreachable: false };
  } catch (error) {
    const unreachable = !(error instanceof AbsentError);
    if (unreachable) remark(`${messageOf(error)}; this is from the history alone`);
    return { status: null, unreachable };
  }
}

/** Needs no token, and so no access to the state folder. */
export async function readVitals(url: string, timeoutMs: number): Promise<Vitals> {
  const { status, text } = await exchange(`${url}/statusz`, 'GET', { timeoutMs }).catch((error: unknown) => {
    if (codeOf(error) === 'ECONNREFUSED') throw new AbsentError(`no daemon is running at ${url}`);
    throw new Error(`the daemon at ${url} cannot be reached (${messageOf(error)})`);
  });
  if (status === 200 && text.startsWith('{"device"')) return JSON.parse(text);
  throw new AbsentError(`no daemon is running at ${url}: another program answers there, with status ${status}`);
}

/** After a write to the history: returns when a running daemon has taken it in, and the remaps have followed. */
export async function nudgeDaemon(command: Command): Promise<void> {
  try {
    await callDaemon(command, 'POST', 'reload');
  } catch (error) {
    if (!(error instanceof AbsentError)) remark(`${messageOf(error)}; the daemon will notice the change by itself`);
  }
}

function noDaemon(command: Command): AbsentError {
  return new AbsentError(`no daemon is running in ${stateDirOf(command)}: start one with \`l3dpf daemon\``);
}

async function exchange(
  url: string,
  method: Method,
  { token, body, timeoutMs = TIMEOUT_MS }: Call & { readonly token?: string },
): Promise<{ status: number; text: string }> {
  // Importing node:http as a module touches its every getter, and loads far more than a request needs.
  const http: typeof import('node:http') = createRequire(import.meta.url)('node:http');
  const headers = {
    ...(token && { authorization: `Bearer ${token}` }),
    ...(body && { 'content-type': 'application/json' }),
  };
  const request = http.request(url, { method, headers, agent: false });
  let timer: NodeJS.Timeout | undefined;
  try {
    return await new Promise((resolve, reject) => {
      timer = setTimeout(() => reject(new Error(`it was silent for ${timeoutMs / 1000} s`)), timeoutMs);
      request.on('response', (response) => readAnswer(response).then(resolve, reject));
      request.on('error', reject).end(JSON.stringify(body));
    });
  } finally {
    clearTimeout(timer);
    request.destroy();
  }
}

async function readAnswer(response: IncomingMessage): Promise<{ status: number; text: string }> {
  let text = '';
  for await (const chunk of response.setEncoding('utf8')) text += chunk;
  return { status: response.statusCode ?? 0, text };
}
