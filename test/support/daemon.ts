// A real daemon process, in a temporary state folder.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Launch, l3dpf, l3dpfJson, launch, temporaryFile, temporaryFolder } from './command.js';

/** Waits until `look` gives something truthy, and gives that. */
export async function eventually<T>(look: () => T | Promise<T>, what = String(look)) {
  for (const deadline = Date.now() + 60_000; Date.now() < deadline; await sleep(25)) {
    const seen = await look();
    if (seen) return seen;
  }
  throw new Error(`gave up waiting for ${what}`);
}

interface Start extends Launch {
  /** In place of `--workload none`. */
  flags?: (string | number)[];
  /** Written to a configuration file. */
  config?: object;
}

export async function startDaemon({ flags = ['--workload', 'none'], config, ...options }: Start = {}) {
  const stateDir = options.stateDir ?? temporaryFolder();
  const configFlags = config ? ['--config', temporaryFile('l3dpf.json', JSON.stringify(config))] : [];
  const { child, output, ended } = launch(['daemon', '--port', 0, ...flags, ...configFlags], { ...options, stateDir });
  const { url, token } = await eventually(() => {
    if (child.exitCode !== null) throw new Error(`the daemon exited with ${child.exitCode}: ${output.stderr}`);
    return addressOf(stateDir, child.pid);
  });
  const api = async (method: string, route: string, body?: object) => {
    const headers = { authorization: `Bearer ${token}` };
    const response = await fetch(`${url}/api/v1/${route}`, { method, headers, body: JSON.stringify(body) });
    return { status: response.status, body: await response.json() };
  };
  const succeed = async (method: string, route: string, body?: object) => {
    const answer = await api(method, route, body);
    if (answer.status !== 200) throw new Error(`${method} ${route} gave ${answer.status}: ${answer.body.error}`);
    return answer.body;
  };
  return {
    ...{ stateDir, url, token, child, output, ended, api },
    get: (route: string) => succeed('GET', route),
    inject: (bank: number, subbank: number, row: number, more: object = {}) =>
      succeed('POST', 'faults', { bank, subbank, row, ...more }),
    run: (...words: (string | number)[]) => l3dpf(words, { stateDir }),
    json: (...words: (string | number)[]) => l3dpfJson(words, { stateDir }),
    log: () => output.stderr.split('\n').flatMap((line) => (/^{.*}$/.test(line) ? [JSON.parse(line)] : [])),
    /** Gives the exit status. */
    stop(signal: NodeJS.Signals = 'SIGTERM') {
      child.kill(signal);
      return ended;
    },
  };
}

function addressOf(stateDir: string, pid?: number) {
  try {
    const address = JSON.parse(readFileSync(join(stateDir, 'daemon.json'), 'utf8'));
    return address.pid === pid && address;
  } catch {
    return false;
  }
}
