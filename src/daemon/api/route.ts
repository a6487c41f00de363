// One declaration of a route gives both its checks and its OpenAPI description.
import type { OpenAPIHono } from '@hono/zod-openapi';
import type { Context } from 'hono';
import { z } from 'zod';
import { checkSchema } from '../../formats/schema.js';
import { InputError } from '../../text/refusal.js';

interface Route<Input, Answer> {
  readonly summary: string;
  /** The query of a GET or DELETE, or the JSON body of a POST. */
  readonly input?: z.ZodObject & z.ZodType<Input>;
  /** A parameter in the path, as in `registers/{name}`, arrives in the input. */
  readonly params?: z.ZodObject & z.ZodType<Input>;
  readonly answer: z.ZodType<Answer>;
  readonly act: (input: Input) => NoInfer<Answer> | Promise<NoInfer<Answer>>;
}

const PREFIX = '/api/v1/';

export const queryNumber = z
  .string()
  .regex(/^(\d+|0x[\da-fA-F]+)$/, 'use a whole number, in decimal or 0x hex')
  .transform(Number);

export function addRoute<Input, Answer>(
  app: OpenAPIHono,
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
  app.on(method, PREFIX + path.replace(/{(\w+)}/, ':$1'), async (context) => {
    const given = method === 'post' ? await readBody(context) : { ...context.req.query(), ...context.req.param() };
    const result = checkSchema(given, input ?? params ?? z.strictObject({}));
    if ('problem' in result) throw new InputError(result.problem.message);
    return context.json((await act(result.value as Input)) as object);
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
