// The qtest port on a Unix socket.
import { once } from 'node:events';
import { existsSync, lstatSync, unlinkSync } from 'node:fs';
import { connect, createServer, type Server } from 'node:net';
import { dirname, isAbsolute } from 'node:path';
import { codeOf, InputError, messageOf } from '../../text/refusal.js';
import type { QtestPort } from './port.js';
import { converse } from './session.js';

const MAX_CLIENTS = 16;
/** What `sockaddr_un` holds. Node would cut a longer path short and say nothing. */
const LONGEST_PATH_BYTES = process.platform === 'linux' ? 107 : 103;

/** Serves clients until the server is closed, which removes the socket. A failure of the port is its `error` event. */
export async function listen(port: QtestPort, given: string): Promise<Server> {
  // Node takes a name that looks like a number for a TCP port.
  const path = isAbsolute(given) ? given : `./${given}`;
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    socket.on('error', () => socket.destroy());
    converse(port, socket, socket).then(
      () => socket.end(),
      (error) => server.emit('error', error),
    );
  });
  server.maxConnections = MAX_CLIENTS;
  try {
    await makeWayFor(path);
    await once(server.listen({ path }), 'listening');
  } catch (error) {
    const reason = codeOf(error) === 'EACCES' ? 'permission denied' : messageOf(error);
    throw new InputError(`cannot listen on ${given}: ${reason}; name another path`);
  }
  return server;
}

/** Removes a socket that nobody listens on, and nothing else. */
async function makeWayFor(path: string): Promise<void> {
  if (Buffer.byteLength(path) > LONGEST_PATH_BYTES) throw new Error(`it is longer than ${LONGEST_PATH_BYTES} bytes`);
  if (!existsSync(`${dirname(path)}/`)) throw new Error('its folder does not exist');
  const existing = lstatSync(path, { throwIfNoEntry: false });
  if (!existing) return;
  if (!existing.isSocket()) throw new Error('it exists and is not a socket');
  if (!(await isAbandoned(path))) throw new Error('another process is listening there');
  unlinkSync(path);
}

async function isAbandoned(path: string): Promise<boolean> {
  const socket = connect({ path });
  try {
    await once(socket, 'connect');
    return false;
  } catch (error) {
    if (codeOf(error) === 'EACCES') throw error;
    return codeOf(error) === 'ECONNREFUSED';
  } finally {
    socket.destroy();
  }
}
