import { expect, test } from 'vitest';
import { startDaemon } from '../support/daemon.js';

test('the page and all that it names are served with no token, under a policy of no outside requests', async () => {
  const { url, token } = await startDaemon();
  const page = await fetch(`${url}/`);
  expect(page.headers.get('content-type')).toBe('text/html; charset=utf-8');
  expect(page.headers.get('content-security-policy')).toContain("default-src 'self'");

  const html = await page.text();
  const served = {};
  for (const [, name] of html.matchAll(/(?:src|href)="([^"]+)"/g)) {
    const response = await fetch(`${url}/${name}`);
    served[name] = `${response.status} ${response.headers.get('content-type')}`;
    expect(response.headers.get('cache-control')).toBe('no-cache');
    expect(html + (await response.text())).not.toContain(token);
  }
  expect(served).toEqual({
    'icon.svg': '200 image/svg+xml; charset=utf-8',
    'style.css': '200 text/css; charset=utf-8',
    'main.js': '200 text/javascript; charset=utf-8',
  });

  for (const path of ['/package.json', '/cli/main.js', '/..%2fcli%2fmain.js']) {
    expect((await fetch(url + path)).status, path).toBe(404);
  }
});
