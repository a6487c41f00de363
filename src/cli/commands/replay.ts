import { type Command, Option } from 'commander';
import { TRACE_FORMATS, type TraceFormat } from '../../formats/trace/records.js';
import type { Replay } from '../../replay/replay.js';
import type { ReplayResult } from '../../replay/result.js';
import type { Timing } from '../../replay/timed-replay.js';
import type { Sku } from '../../spec/geometry.js';
import { grouped } from '../../text/numbers.js';
import { skuOption } from '../options.js';
import { examples, present, remark, table } from '../output.js';
import { latencyOption, registerOption, type TimingOptions, timedReplay } from '../timing-options.js';
import { describeTiming } from '../timing-view.js';

interface ReplayOptions extends TimingOptions {
  readonly timed?: boolean;
  readonly allocation: string;
  readonly hash: boolean;
  readonly sku?: Sku;
  readonly format?: TraceFormat;
}

export function define(command: Command): void {
  command
    .description('run a memory trace through the cache, and count hits, misses and write-backs')
    .argument('<trace>', 'a Dinero or valgrind lackey trace, plain or gzip; - is standard input')
    .option('--allocation <ways>', 'ways for each of all, dc, ro, is, const, tex, urb and slm', 'all=63')
    .option('--no-hash', 'take the bank straight from the address')
    .addOption(skuOption())
    .addOption(new Option('--format <format>', "the trace's format (default: detected)").choices(TRACE_FORMATS))
    .option('--timed', 'go through the queues too, and add cycles, bandwidth and latencies')
    .addOption(registerOption().implies({ timed: true }))
    .addOption(latencyOption().implies({ timed: true }))
    .action(async (path: string, options: ReplayOptions) => {
      const result = await replayFile(path, options);
      present(command, result, () => [...describe(result), ...('cycles' in result ? describeTiming(result) : [])]);
    });
  examples(
    command,
    'l3dpf replay trace.din.gz --allocation urb=32,dc=16,ro=16',
    'l3dpf replay trace.din --timed --register L3SQCREG1.SQGHPCI=0x20 --latency memory=300',
    'valgrind --tool=lackey --trace-mem=yes --log-fd=3 ls 3>&1 >/dev/null | l3dpf replay -',
  );
}

async function replayFile(path: string, options: ReplayOptions): Promise<ReplayResult | (ReplayResult & Timing)> {
  const { readTrace, sizeOf } = await import('../../formats/trace/read.js');
  const { showProgress } = await import('../progress.js');
  const remarks: string[] = [];
  let progress: ReturnType<typeof showProgress> | undefined;
  // First, so that its thread starts while the GPU is being made.
  const trace = readTrace(path, options.format, {
    onRead: (bytes) => progress?.advance(bytes),
    onNoAccesses: (cause) => remarks.push(`The trace gives no accesses: ${cause}.`),
  });
  try {
    const replay = await replayFor(options);
    progress = showProgress('bytes', sizeOf(path));
    for await (const records of trace.runs) replay.run(records);
    return replay.finish();
  } finally {
    progress?.stop();
    await trace.close();
    for (const text of remarks) remark(text);
  }
}

async function replayFor(options: ReplayOptions): Promise<Replay> {
  const { allocation, hash, sku } = options;
  const { parseAllocation } = await import('../../formats/allocation.js');
  const { gpuForReplay, Replay } = await import('../../replay/replay.js');
  const gpu = gpuForReplay(parseAllocation(allocation), hash, { sku });
  for (const { rule, detail } of gpu.advice()) {
    if (rule === 'low-bandwidth-unused') remark(`Part of the cache goes unused: ${detail}.`);
  }
  return options.timed ? timedReplay(gpu, options) : new Replay(gpu);
}

function describe({ accesses, hits, misses, writebacks, uncached, dirtyAtEnd, pools }: ReplayResult): string[] {
  const rows = pools.map((counts) => [counts.pool, counts.bank, counts.hits, counts.misses, counts.writebacks]);
  const uncachedRows = uncached > 0 ? [['uncached', '', 0, uncached, 0]] : [];
  const missRate = accesses > 0 ? `, ${((100 * misses) / accesses).toFixed(2)}% missed` : '';
  return [
    ...table(
      ['pool', 'bank', 'hits', 'misses', 'write-backs'],
      [...rows, ...uncachedRows, ['total', '', hits, misses, writebacks]],
    ),
    '',
    `${grouped(accesses)} ${accesses === 1 ? 'access' : 'accesses'}${missRate}.`,
    ...(dirtyAtEnd > 0 ? [`${grouped(dirtyAtEnd)} of the write-backs came at the end of the trace.`] : []),
  ];
}
