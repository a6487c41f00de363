#!/usr/bin/env node
// The entry point. Each import here would slow every start, so it has none.

// With no listener for SIGUSR1, which log rotation sends, Node opens its debugger to every local user.
process.on('SIGUSR1', () => {});

const words = process.argv.slice(2);
const asked = words.find((word, index) => !word.startsWith('-') && words[index - 1] !== '--state-dir');

if (asked === 'status' || asked === 'inject') {
  const { createRequire } = process.getBuiltinModule('node:module');
  const { runBundled }: typeof import('./bundled.js') = createRequire(import.meta.url)('./bundled.cjs');
  await runBundled(words, asked);
} else {
  const { runProgram } = await import('./program.js');
  await runProgram(words, asked, (name) => import(`./commands/${name}.js`));
}
