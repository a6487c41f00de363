import { parseAllocation } from '../../src/formats/allocation.js';
import { parseTrace } from '../../src/formats/trace/trace.js';
import type { GpuOptions } from '../../src/gpu/gpu.js';
import { gpuForReplay, Replay } from '../../src/replay/replay.js';
import { cut } from '../support/chunks.js';

export function gpuWith(allocation: string, hashed = false, options: GpuOptions = {}) {
  return gpuForReplay(parseAllocation(allocation), hashed, options);
}

export async function replayed(lines: string[], gpu = gpuWith('all=2')) {
  const replay = new Replay(gpu);
  for await (const records of parseTrace(cut(lines.join('\n')), 'trace')) replay.run(records);
  return replay.finish();
}
