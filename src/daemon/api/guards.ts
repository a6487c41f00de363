// What stands between a request and the routes.
import { createHash, timingSafeEqual } from 'node:crypto';
import type { MiddlewareHandler } from 'hono';
import { bodyLimit } from 'hono/body-limit';

const MAX_BODY_BYTES = 16 * 1024;

/** A page that rebinds its own name to loopback still sends that name. Any port passes, for the sake of tunnels. */
export const checkHost: MiddlewareHandler = async (context, next) => {
  if (/^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/i.test(context.req.header('host') ?? '')) return next();
  return context.json({ error: 'the Host header must be 127.0.0.1, localhost or [::1]' }, 403);
};

export function checkToken(token: string): MiddlewareHandler {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return async (context, next) => {
    const [, given = ''] = /^Bearer +(\S+)$/i.exec(context.req.header('authorization') ?? '') ?? [];
    if (timingSafeEqual(digest(given), digest(token))) return next();
    const error = 'send `Authorization: Bearer TOKEN`, with the token in daemon.json';
    return context.json({ error }, 401, { 'WWW-Authenticate': 'Bearer' });
  };
}

export const limitBody: MiddlewareHandler = bodyLimit({
  maxSize: MAX_BODY_BYTES,
  onError: (context) => context.json({ error: `the body is over the limit of ${MAX_BODY_BYTES} bytes` }, 413),
});
