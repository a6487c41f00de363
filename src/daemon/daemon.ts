// The daemon's start-up and shutdown: what it takes, in which order, and giving it all back.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, rmSync } from 'node:fs';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { writeWholeFile } from '../formats/whole-file.js';
import { explainStorage, historyPath, openHistory } from '../history/database.js';
import { codeOf, InputError, messageOf } from '../text/refusal.js';
import { buildApp } from './api/app.js';
import { Service, type ServiceParts } from './service.js';
import { daemonFilePath, signInLink } from './state/address.js';
import { lockStateFolder } from './state/lock.js';

const LOOPBACK = '127.0.0.1';
const MOST_CONNECTIONS = 256;
const REQUEST_TIMEOUT_MS = 10_000;
/** The longest that a recovery waits for another writer, once, before events start to queue. */
const LOCK_PATIENCE_MS = 250;

/** Serves until `stopped` settles. */
export async function runDaemon(parts: ServiceParts, stopped: Promise<string>): Promise<void> {
  const { stateDir, config, log } = parts;
  const undo: (() => unknown)[] = [];
  try {
    // A daemon already here is the likeliest reason for a taken port, and a taken port must not make a new folder.
    const known = existsSync(stateDir);
    if (known) undo.push(lockStateFolder(stateDir).release);
    const server = await listen(config.port);
    undo.push(() => server.close());
    if (!known) undo.push(lockStateFolder(stateDir).release);

    const database = openHistory(historyPath(stateDir));
    undo.push(() => database.close());
    const service = new Service(database, parts);
    undo.push(() => service.stop());
    database.pragma(`busy_timeout = ${LOCK_PATIENCE_MS}`);

    const url = `http://${LOOPBACK}:${(server.address() as AddressInfo).port}`;
    const address = { pid: process.pid, url, token: randomBytes(24).toString('base64url') };
    server.on('request', getRequestListener(buildApp(service, address.token, log).fetch));
    undo.push(() => server.close().closeAllConnections());
    writeWholeFile(daemonFilePath(stateDir), `${JSON.stringify(address)}\n`, 0o600);
    undo.push(() => rmSync(daemonFilePath(stateDir), { force: true }));

    const { device, health } = service.status();
    log.info({ url, device, health, stateDir }, `${device} is ${health}; dashboard at ${signInLink(address)}`);
    log.info(`stopping on ${await stopped}`);
  } catch (error) {
    throw explainStorage(error, historyPath(stateDir));
  } finally {
    await unwind(undo);
  }
}

async function listen(port: number): Promise<Server> {
  const server = createServer({ requestTimeout: REQUEST_TIMEOUT_MS });
  server.maxConnections = MOST_CONNECTIONS;
  try {
    await once(server.listen(port, LOOPBACK), 'listening');
    return server;
  } catch (error) {
    const cause = codeOf(error) === 'EADDRINUSE' ? 'is already in use' : `cannot be used (${messageOf(error)})`;
    throw new InputError(`port ${port} ${cause}: name another with --port, or 0 for any free one`);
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
