import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { launch, temporaryFolder } from './command.js';

/** Starts `l3dpf gpu` on a socket, and waits until it listens. */
export async function listeningGpu(path = join(temporaryFolder(), 'gpu.sock')) {
  const gpu = launch(['gpu', '--qtest', path]);
  await vi.waitFor(() => expect(gpu.output.stderr).toBe(`listening on ${path}\n`), { timeout: 60_000 });
  return { ...gpu, path };
}
