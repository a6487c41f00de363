// A copy of the built package in which every mutant of the chosen sources sits behind a switch.
import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Instrumenter } from '@stryker-mutator/instrumenter';
import { transformSync } from 'esbuild';

const ROOT = fileURLToPath(new URL('../../../', import.meta.url));
const SILENT = { debug() {}, info() {}, warn() {}, isDebugEnabled: () => false };

/** `paths` are files and folders under src/. Gives the mutants. */
export async function instrument(paths: string[], folder: string) {
  const sources = readdirSync(join(ROOT, 'src'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.ts') && paths.some((path) => name.startsWith(path)))
    .sort()
    .map((name) => ({ name, content: readFileSync(join(ROOT, 'src', name), 'utf8'), mutate: true }));
  const options = { plugins: null, excludedMutations: [], ignorers: [] };
  const { files, mutants } = await new Instrumenter(SILENT).instrument(sources, options);
  cpSync(join(ROOT, 'dist'), join(folder, 'dist'), { recursive: true });
  for (const name of ['package.json', 'node_modules', 'migrations', 'fixtures']) {
    symlinkSync(join(ROOT, name), join(folder, name));
  }
  for (const { name, content } of files) {
    const { code } = transformSync(content, { loader: 'ts', target: 'node20' });
    writeFileSync(join(folder, 'dist', name.replace(/\.ts$/, '.js')), code);
  }
  return mutants.map(({ id, fileName, location: { start, end }, replacement }) => {
    const line = sources.find(({ name }) => name === fileName).content.split('\n')[start.line];
    const original = line.slice(start.column, start.line === end.line ? end.column : undefined);
    return { id, file: fileName, line: start.line + 1, change: `${original}  ->  ${replacement.replace(/\s+/g, ' ')}` };
  });
}
