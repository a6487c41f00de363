import { execFileSync } from 'node:child_process';
import { chromium } from 'playwright-core';
import { afterAll } from 'vitest';

/** The Chromium on the PATH, open until the test file ends. */
export async function launchBrowser() {
  const executablePath = execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim();
  const browser = await chromium.launch({ executablePath });
  afterAll(() => browser.close());
  return browser;
}
