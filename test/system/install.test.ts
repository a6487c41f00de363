// Installs the package as a user would, outside the checkout and from the registry, and uses each part of it.
import { execFile, spawn } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { ROOT, temporaryFolder } from '../support/command.js';
import { eventually } from '../support/daemon.js';

// Left in, npm's own variables would point the inner npm at this checkout.
const outside = Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local)/.test(name));
const env = Object.fromEntries(outside);

// better-sqlite3 takes a ready binary where it finds one. Given the checkout's, it need not compile SQLite three more times.
beforeAll(async () => {
  const installed = join(ROOT, 'node_modules/better-sqlite3');
  const { version } = JSON.parse(readFileSync(join(installed, 'package.json'), 'utf8'));
  const folder = mkdtempSync(join(tmpdir(), 'l3dpf-test-'));
  const name = `better-sqlite3-v${version}-node-v${process.versions.modules}-${process.platform}-${process.arch}.tar.gz`;
  await run(installed, 'tar', 'czf', join(folder, name), 'build/Release/better_sqlite3.node');
  env.npm_config_better_sqlite3_local_prebuilds = folder;
  return () => rmSync(folder, { recursive: true });
});

const CONSUMER = `
  import { createMachine } from 'l3dpf';
  const machine = createMachine({ sku: 'gt1' });
  machine.inject({ bank: 1, subbank: 2, row: 100, kind: 'stuck-1' });
  const value: number = machine.read('L3B1REG2');
  // @ts-expect-error: the types are real ones
  const wrong: string = machine.status().errors;
  console.log(value.toString(16), wrong);`;

async function run(cwd, program, ...words) {
  return (await promisify(execFile)(program, words, { cwd, env, maxBuffer: 1 << 26 })).stdout;
}

/** A repository of the working tree's files, with nothing built. */
async function snapshot() {
  const copy = temporaryFolder();
  const files = (await run(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard')).split('\0');
  for (const file of files) if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(copy, file));
  await run(copy, 'git', 'init');
  await run(copy, 'git', 'add', '.');
  await run(copy, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.invalid', 'commit', '-m', 'snapshot');
  return copy;
}

async function tarball() {
  const copy = await snapshot();
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  return join(copy, (await run(copy, 'npm', 'pack', '--silent')).trim().split('\n').at(-1));
}

async function tryDaemon(home, l3dpf) {
  const words = ['daemon', '--port', '0', '--state-dir', 'state', '--config', 'node_modules/l3dpf/deploy/l3dpf.yaml'];
  const daemon = spawn(l3dpf, words, { cwd: home, stdio: 'ignore' });
  onTestFinished(() => void daemon.kill('SIGKILL'));
  const file = join(home, 'state/daemon.json');
  const { url } = JSON.parse(await eventually(() => existsSync(file) && readFileSync(file, 'utf8')));
  expect(await run(home, l3dpf, ...'--state-dir state inject -b 1 -s 2 -r 100'.split(' '))).toContain('0x00000C81');
  const page = await (await fetch(url)).text();
  const assets = [...page.matchAll(/(?:src|href)="([^":]+\.(?:js|css))"/g)].map(([, path]) => new URL(path, url));
  expect(assets).toHaveLength(2);
  for (const asset of assets) expect((await (await fetch(asset)).text()).length).toBeGreaterThan(1000);
}

test.each([
  ['a tarball', tarball],
  ['a git URL', async () => `git+file://${await snapshot()}`],
])(
  'installed from %s, the demo, daemon, soak report and library all work',
  { timeout: 1_500_000 },
  async (_, source) => {
    const home = temporaryFolder();
    writeFileSync(join(home, 'package.json'), '{ "type": "module", "allowScripts": { "better-sqlite3": true } }');
    await run(home, 'npm', 'install', '--prefer-offline', '--no-audit', await source());
    const l3dpf = join(home, 'node_modules/.bin/l3dpf');

    expect(await run(home, l3dpf, 'demo')).toContain('L3B1REG2 = 0x00000C81');
    await tryDaemon(home, l3dpf);
    await run(home, l3dpf, ...'soak --seed 1 --faults 500 --jobs 2 --report soak.html'.split(' '));
    expect(readFileSync(join(home, 'soak.html'), 'utf8')).toContain('<svg');
    writeFileSync(join(home, 'consumer.ts'), CONSUMER);
    await run(home, join(ROOT, 'node_modules/.bin/tsc'), '--strict', '--module', 'nodenext', 'consumer.ts');
    expect(await run(home, process.execPath, 'consumer.js')).toBe('c81 1\n');
  },
);
