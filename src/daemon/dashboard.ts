// Serves the dashboard's bundle. It holds no data, so it needs no token.
import { readFile } from 'node:fs/promises';
import type { OpenAPIHono } from '@hono/zod-openapi';
import { codeOf } from '../text/refusal.js';

const BUNDLE = new URL('../web/', import.meta.url);

const FILES = [
  { path: '/', name: 'index.html', type: 'text/html' },
  { path: '/main.js', name: 'main.js', type: 'text/javascript' },
  { path: '/style.css', name: 'style.css', type: 'text/css' },
  { path: '/icon.svg', name: 'icon.svg', type: 'image/svg+xml' },
];

export function addDashboard(app: OpenAPIHono, stateDir: string): void {
  // So that a page with no token can name the command that gives one.
  app.get('/sign-in', (context) => context.json({ stateDir }));
  for (const { path, name, type } of FILES) {
    const headers = { 'Content-Type': `${type}; charset=utf-8`, 'Cache-Control': 'no-cache' };
    app.get(path, async (context) => context.body(await readBundled(name), 200, headers));
  }
}

async function readBundled(name: string): Promise<string> {
  try {
    return await readFile(new URL(name, BUNDLE), 'utf8');
  } catch (error) {
    throw codeOf(error) === 'ENOENT' ? new Error('the dashboard is not built: run `npm run build`') : error;
  }
}
