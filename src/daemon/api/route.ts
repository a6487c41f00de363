// One declaration of a route gives both its checks and its OpenAPI description.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { OpenAPIHono } from '@hono/zod-openapi';
import type { Context } from 'hono';
import { HTTPException } from 'hono/http-exception';
import { z } from 'zod';
import { checkSchema } from '../../formats/schema.js';
import { InputError, messageOf, quote } from '../../text/refusal.js';

interface Route<Input, Answer> {
  readonly summary: string;
  /** The query of a GET or DELETE, or the JSON body of a POST. */
  readonly input?: z.ZodObject & z.ZodType<Input>;
  /** A parameter in the path, as in `registers/{name}`, arrives in the input. */
  readonly params?: z.ZodObject & z.ZodType<Input>;
  readonly answer: z.ZodType<Answer>;
  /** The signal tells that the client has gone. */
  readonly act: (input: Input, signal: AbortSignal) => NoInfer<Answer> | Promise<NoInfer<Answer>>;
}

export interface Api {
  readonly app: OpenAPIHono;
  /** What answers each GET, by its path. */
  readonly readers: Map<string, (given: unknown, signal: AbortSignal) => unknown>;
}

const PREFIX = '/api/v1/';
/** Recoveries share the thread, and get it back after about this long. */
const TURN_MS = 20;
const MAX_TOGETHER = 16;

export const queryNumber = z
  .string()
  .regex(/^(\d+|0x[\da-fA-F]+)$/, 'use a whole number, in decimal or 0x hex')
  .transform(Number);

export const querySwitch = z.literal('true', 'use true, or leave it out').transform(Boolean);

export function addRoute<Input, Answer>(
  { app, readers }: Api,
  method: 'get' | 'post' | 'delete',
  path: string,
  { summary, input, params, answer, act }: Route<Input, Answer>,
): void {
  const refusal = json(z.object({ error: z.string() }));
  app.openAPIRegistry.registerPath({
    method,
    path: PREFIX + path,
    summary,
    request: method === 'post' ? { body: input && json(input) } : { query: input, params },
    responses: {
      200: { description: 'Done', ...json(answer) },
      400: { description: 'Bad input; the message names the field', ...refusal },
      401: { description: 'No token, or the wrong one', ...refusal },
    },
  });
  const respond = (given: unknown, signal: AbortSignal): Answer | Promise<Answer> => {
    const result = checkSchema(given, input ?? params ?? z.strictObject({}));
    if ('problem' in result) throw new InputError(result.problem.message);
    return act(result.value as Input, signal);
  };
  if (method === 'get' && !params) readers.set(path, respond);
  app.on(method, PREFIX + path.replace(/{(\w+)}/, ':$1'), async (context) => {
    const given = method === 'post' ? await readBody(context) : { ...context.req.query(), ...context.req.param() };
    return context.json((await respond(given, context.req.raw.signal)) as object);
  });
}

/** Runs a query that goes in steps. It lets other work in now and then, and stops when its client has gone. */
export async function runSteps<Result>(steps: Generator<void, Result>, signal: AbortSignal): Promise<Result> {
  for (let turnEnd = performance.now() + TURN_MS; ; ) {
    if (signal.aborted) throw new HTTPException(408, { message: 'the client has gone' });
    const step = steps.next();
    if (step.done) return step.value;
    if (performance.now() < turnEnd) continue;
    await nextTurn();
    turnEnd = performance.now() + TURN_MS;
  }
}

/** Add it last. Nothing can come between its answers, but for the pauses of a long search. */
export function addTogetherRoute(api: Api): void {
  const readers = new Map(api.readers);
  addRoute(api, 'post', 'together', {
    summary: 'Answer several GETs, such as `rows?bank=1`, as of one moment. It changes nothing',
    input: z.strictObject({ routes: z.array(z.string()).max(MAX_TOGETHER) }),
    answer: z.object({
      time: z.iso.datetime(),
      replies: z.array(z.union([z.object({ answer: z.unknown() }), z.object({ error: z.string() })])),
    }),
    act: async ({ routes }, signal) => {
      const replies = [];
      for (const route of routes) {
        const [, path, query] = /^([^?]*)(.*)$/s.exec(route) as string[];
        try {
          const read = readers.get(path);
          if (!read) throw new InputError(`there is no GET ${quote(path)}`);
          replies.push({ answer: await read(Object.fromEntries(new URLSearchParams(query)), signal) });
        } catch (error) {
          if (signal.aborted) throw error;
          replies.push({ error: messageOf(error) });
        }
      }
      return { time: new Date().toISOString(), replies };
    },
  });
}

export function describeApi(app: OpenAPIHono): void {
  app.openAPIRegistry.registerComponent('securitySchemes', 'token', { type: 'http', scheme: 'bearer' });
  const info = {
    title: 'l3dpf',
    version: '1',
    description: 'GET /healthz, GET /statusz and GET /metrics need no token.',
  };
  app.doc31(`${PREFIX}openapi.json`, { openapi: '3.1.0', info, security: [{ token: [] }] });
}

/** JSON whatever the Content-Type says, as `curl -d` would have it. The token already keeps other sites' forms out. */
async function readBody(context: Context): Promise<unknown> {
  const text = (await context.req.text()).trim();
  try {
    return text === '' ? {} : JSON.parse(text);
  } catch {
    throw new InputError('the body is not JSON');
  }
}

function json(schema: z.ZodType): { content: Record<string, { schema: z.ZodType }> } {
  return { content: { 'application/json': { schema } } };
}
