import { OpenAPIHono } from '@hono/zod-openapi';
import { HTTPException } from 'hono/http-exception';
import { secureHeaders } from 'hono/secure-headers';
import type { Logger } from 'pino';
import { InputError, messageOf, quote } from '../../text/refusal.js';
import { addDashboard } from '../dashboard.js';
import { Metrics } from '../metrics.js';
import type { Service } from '../service.js';
import { vitalsOf } from '../status.js';
import { Throttle } from '../throttle.js';
import { addGpuRoutes } from './gpu-routes.js';
import { checkHost, checkToken, limitBody } from './guards.js';
import { addHistoryRoutes } from './history-routes.js';
import { type Api, addTogetherRoute, describeApi } from './route.js';

const OWN = ["'self'"];
const PAGE_POLICY = { defaultSrc: OWN, imgSrc: [...OWN, 'data:'], baseUri: ["'none'"], frameAncestors: ["'none'"] };

export function buildApp(service: Service, token: string, stateDir: string, log: Logger): OpenAPIHono {
  const app = new OpenAPIHono();
  const failures = new Throttle(log, 'failed requests');
  app.use(secureHeaders({ contentSecurityPolicy: PAGE_POLICY, strictTransportSecurity: false }), checkHost);
  app.use('/api/v1/*', checkToken(token), limitBody);

  app.get('/healthz', (context) => context.json({ health: service.status().health }));
  app.get('/statusz', (context) => context.json(vitalsOf(service.status())));
  app.get('/metrics', async (context) => {
    return context.body(await service.renderMetrics(), 200, { 'Content-Type': Metrics.CONTENT_TYPE });
  });
  const api: Api = { app, readers: new Map() };
  addHistoryRoutes(api, service);
  addGpuRoutes(api, service.backend);
  addTogetherRoute(api);
  describeApi(app);
  addDashboard(app, stateDir);

  app.notFound((context) => {
    const { method, path } = context.req;
    return context.json({ error: `there is no ${method} ${quote(path)}: see /api/v1/openapi.json` }, 404);
  });
  app.onError((error, context) => {
    if (error instanceof InputError) return context.json({ error: error.message }, 400);
    if (error instanceof HTTPException) return context.json({ error: error.message }, error.status);
    failures.write('error', { err: error }, `${context.req.method} ${quote(context.req.path)}: ${messageOf(error)}`);
    return context.json({ error: messageOf(error) }, 500);
  });
  return app;
}
