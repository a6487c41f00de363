#!/usr/bin/env node
// The installed command. It is CommonJS and imports nothing, because starting Node's ES module loader takes as long
// as `status` does.

// With no listener for SIGUSR1, which log rotation sends, Node opens its debugger to every local user.
process.on('SIGUSR1', () => {});

const words = process.argv.slice(2);
const asked = words.find((word, index) => !word.startsWith('-') && words[index - 1] !== '--state-dir');

if (asked === 'status' || asked === 'inject') {
  const { runBundled }: typeof import('./bundled.js') = require('./bundled.cjs');
  void runBundled(words, asked);
} else {
  void import('./program.js').then(({ runProgram }) =>
    runProgram(words, asked, (name) => import(`./commands/${name}.js`)),
  );
}
