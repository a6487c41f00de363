// Whether importing, importing again and exporting undated events grow in step with the number of errors.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { grouped } from '../../dist/text/numbers.js';
import { measureCommand } from './usage.js';

const TASKS = ['import of a dmesg log', 'the same import again', 'CSV export of those undated events'];

/** Every other error is in one stuck row. */
function dmesgLine(_: unknown, index: number) {
  const cell = index % 2 ? 3209 : ((index / 2) * 40503) % 65536;
  const place = `Row = ${cell >> 5}, Bank = ${cell & 3}, Sub bank = ${(cell >> 2) & 7}`;
  return `[${(1 + index * 0.37).toFixed(6)}] [drm:ivb_parity_work [i915]] Parity error: Slice = 0, ${place}.\n`;
}

export async function benchImport(errors = 500_000): Promise<string[]> {
  const folder = mkdtempSync(join(tmpdir(), 'l3dpf-bench-'));
  try {
    const [few, many] = [errors / 10, errors].map((length) => {
      const log = join(folder, `${length}.log`);
      writeFileSync(log, Array.from({ length }, dmesgLine).join(''));
      const run = (...words: string[]) => measureCommand(['--state-dir', `${log}.state`, ...words], 'ignore');
      return [run('import', log), run('import', log), run('history', '--csv')];
    });
    return TASKS.map((task, index) => {
      const { cpuSeconds, megabytes } = many[index];
      const ratio = (cpuSeconds / few[index].cpuSeconds).toFixed(1);
      return `${task}, ${grouped(errors)} errors: ${cpuSeconds.toFixed(1)} s of CPU, ${ratio} times that of a tenth of them, peak memory ${grouped(megabytes)} MB`;
    });
  } finally {
    rmSync(folder, { recursive: true });
  }
}
