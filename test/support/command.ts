// Runs the built command as a user would.
import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const ROOT = fileURLToPath(new URL('../../', import.meta.url));
export const MAIN = join(ROOT, 'dist/cli/main.js');

/** A folder that is removed when the test ends. */
export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'l3dpf-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function temporaryFile(name: string, content: string | Uint8Array) {
  const path = join(temporaryFolder(), name);
  writeFileSync(path, content);
  return path;
}

export interface Launch {
  stateDir?: string;
  input?: string | Uint8Array;
  env?: Record<string, string>;
  /** Words to put before `node`, such as `prlimit` and its flags. */
  wrapper?: string[];
}

/** Starts `l3dpf`, and kills it when the test ends. `output` grows as it prints. */
export function launch(words: (string | number)[], { stateDir, env, wrapper = [] }: Launch = {}) {
  const [program, ...rest] = [...wrapper, process.execPath, MAIN, ...words.map(String)];
  const child = spawn(program, rest, {
    env: { ...process.env, L3DPF_STATE_DIR: stateDir ?? temporaryFolder(), ...env },
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  // The command may refuse its input and leave before reading all of it.
  child.stdin.on('error', () => {});
  const ended = new Promise<number | null>((resolve) => child.on('close', resolve));
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await ended;
  });
  return { child, output, ended };
}

/** Runs `l3dpf` to its end. */
export async function l3dpf(words: (string | number)[], options: Launch = {}) {
  const { child, output, ended } = launch(words, options);
  child.stdin.end(options.input);
  const status = await ended;
  return { status, ...output };
}

/** Runs `l3dpf --json`, which must succeed, and parses what it prints. */
export async function l3dpfJson(words: (string | number)[], options: Launch = {}) {
  const { status, stdout, stderr } = await l3dpf([...words, '--json'], options);
  if (status !== 0) throw new Error(`l3dpf ${words.join(' ')} exited with ${status}: ${stderr}`);
  return JSON.parse(stdout);
}
