// The daemon's start-up and shutdown: what it takes, in which order, and giving it all back.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { explainStorage, historyPath } from '../history/store/database.js';
import { codeOf, InputError, messageOf } from '../text/refusal.js';
import { buildApp } from './api/app.js';
import type { OpenBackend } from './backend.js';
import { backupProblems, hookProblems } from './config-problems.js';
import { Hooks } from './hooks/hooks.js';
import { logsToJournal } from './log.js';
import { Notifier } from './notifier.js';
import { Service, type ServiceParts } from './service.js';
import { closeStrayDebugger, onStraySignal } from './signals.js';
import { isServed, leftoverPid, publishAddress, signInLink } from './state/address.js';
import { FolderTaken, lockStateFolder } from './state/lock.js';
import { Storage } from './state/storage.js';
import { describeStatus } from './status.js';

const LOOPBACK = '127.0.0.1';
const MAX_CONNECTIONS = 256;
const REQUEST_TIMEOUT_MS = 10_000;

interface DaemonParts extends Omit<ServiceParts, 'openBackend'> {
  /** Refuses a card that cannot be used, and makes nothing. */
  readonly findBackend: () => Promise<OpenBackend>;
}

/** Serves until `stopped` settles. */
export async function runDaemon(parts: DaemonParts, stopped: Promise<string>): Promise<void> {
  const { stateDir, config, log } = parts;
  const undo: (() => unknown)[] = [];
  const hooks = new Hooks(config.hooks, stateDir, log);
  const notifier = new Notifier(log);
  let [locked, serving] = [false, false];
  const lock = (): void => {
    undo.push(lockStateFolder(stateDir).release);
    locked = true;
  };
  onStraySignal((signal) => log.warn(`ignored ${signal}`));
  try {
    await closeStrayDebugger(log);
    const openBackend = await parts.findBackend();
    // A daemon already here is the likeliest reason for a taken port, and a taken port must not make a new folder.
    if (existsSync(stateDir)) lock();
    const server = await listen(config.port);
    undo.push(() => server.close());
    if (!locked) lock();
    undo.push(() => hooks.stop());

    const storage = new Storage(stateDir, log);
    undo.push(() => storage.close());
    const service = new Service(storage, hooks, { ...parts, openBackend });
    undo.push(() => service.stop());

    const url = `http://${LOOPBACK}:${(server.address() as AddressInfo).port}`;
    const address = { pid: process.pid, url, token: randomBytes(24).toString('base64url') };
    server.on('request', getRequestListener(buildApp(service, address.token, stateDir, log).fetch));
    undo.push(() => server.close().closeAllConnections());
    const killed = leftoverPid(stateDir);
    publishAddress(storage, stateDir, address);

    serving = true;
    const { device, health } = service.status();
    // Many users may read the journal, a monitor's among them, and the token would let them inject.
    const link = logsToJournal() ? `${url}, with the link that \`l3dpf dashboard\` prints` : signInLink(address);
    log.info({ url, device, health, stateDir }, `${device} is ${health}; dashboard at ${link}`);
    if (killed) log.warn(`the last daemon, with pid ${killed}, did not stop cleanly: it crashed or was killed`);
    for (const problem of [...hookProblems(config), ...backupProblems(config)]) log.warn(problem);
    notifier.ready(() => describeStatus(service.status()));
    undo.push(() => notifier.stop());
    log.info(`stopping on ${await stopped}`);
  } catch (error) {
    const explained = explainStorage(error, historyPath(stateDir));
    // While another daemon has the folder, the GPU is served and the hooks are that one's to run.
    const turnedAway = error instanceof FolderTaken || (!locked && isServed(stateDir));
    if (!serving && !turnedAway) {
      await Promise.race([hooks.onFailedStart(messageOf(explained)), stopped]);
      await hooks.stop();
    }
    throw explained;
  } finally {
    await unwind(undo);
  }
}

async function listen(port: number): Promise<Server> {
  const server = createServer({ requestTimeout: REQUEST_TIMEOUT_MS });
  server.maxConnections = MAX_CONNECTIONS;
  try {
    await once(server.listen(port, LOOPBACK), 'listening');
    return server;
  } catch (error) {
    const remedy = 'name another with --port, or 0 for any free one';
    // No fault of the usage: its holder may let it go, so a service manager should try again.
    if (codeOf(error) === 'EADDRINUSE') throw new Error(`port ${port} is already in use: ${remedy}`);
    throw new InputError(`port ${port} cannot be used (${messageOf(error)}): ${remedy}`);
  }
}

/** Takes every step, the last first, even if one fails. */
async function unwind(steps: (() => unknown)[]): Promise<void> {
  try {
    await steps.pop()?.();
  } finally {
    if (steps.length > 0) await unwind(steps);
  }
}
