import { once } from 'node:events';
import type { Command } from 'commander';
import type { Sku } from '../../spec/geometry.js';
import { InputError } from '../../text/refusal.js';
import { skuOption } from '../options.js';
import { EXIT, examples, remark } from '../output.js';
import { STOP_SIGNALS } from '../signals.js';
import { latencyOption, type TimingOptions } from '../timing-options.js';

interface GpuCommandOptions extends TimingOptions {
  readonly qtest: string;
  readonly sku?: Sku;
  readonly timed?: boolean;
}

export function define(command: Command): void {
  command
    .description("run the bare GPU for your own driver, over QEMU's qtest protocol")
    .requiredOption('--qtest <stdio|socket>', 'talk on standard input and output, or listen on a Unix socket')
    .addOption(skuOption())
    .option('--timed', 'send accesses and flushes through the timed model of the queues')
    .addOption(latencyOption().implies({ timed: true }))
    .action(serve);
  examples(command, "echo 'readl 0xb020' | l3dpf gpu --qtest stdio", 'l3dpf gpu --qtest gpu.sock --sku gt1');
}

async function serve({ qtest, sku, timed, latency }: GpuCommandOptions): Promise<void> {
  if (qtest === '') throw new InputError('--qtest is empty: use stdio or the path of a socket');
  const { Gpu } = await import('../../gpu/gpu.js');
  const { QtestPort } = await import('../../ports/qtest/port.js');
  const { converse } = await import('../../ports/qtest/session.js');
  const { listen } = await import('../../ports/qtest/socket.js');
  const { timedPathWith } = await import('../../gpu/timed/timed-path.js');
  const port = new QtestPort(new Gpu({ sku, requestPath: timed ? timedPathWith(latency) : undefined }));
  // The GPU has nothing to save, so a signal need not wait for a slow client.
  for (const signal of STOP_SIGNALS) process.on(signal, () => process.exit(EXIT.done));
  if (qtest === 'stdio') return converse(port, process.stdin, process.stdout);
  const server = await listen(port, qtest);
  process.on('exit', () => server.close());
  remark(`listening on ${qtest}`);
  const [error] = await once(server, 'error');
  server.close();
  throw error;
}
