import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from './command.js';
import { eventually } from './daemon.js';

/** A hook that writes down its environment and arguments. */
export function recorder(...words: string[]) {
  const path = join(temporaryFolder(), 'calls');
  const script = `const [, path, ...words] = process.argv;
    fs.appendFileSync(path, JSON.stringify({ ...process.env, words }) + '\\n')`;
  const calls = () => (existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1) : []);
  const awaitCalls = (count) => eventually(() => calls().length >= count && calls().map((line) => JSON.parse(line)));
  return { run: [process.execPath, '-e', script, path, ...words], awaitCalls };
}
