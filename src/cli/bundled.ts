// The commands that scripts run again and again. The build joins them and commander into one CommonJS file, which
// Node loads far sooner than many modules.
import { runProgram } from './program.js';

const COMMANDS = {
  status: () => import('./commands/status.js'),
  inject: () => import('./commands/inject.js'),
};

export function runBundled(words: readonly string[], name: keyof typeof COMMANDS): Promise<void> {
  return runProgram(words, name, COMMANDS[name]);
}
