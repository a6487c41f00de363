// The commands, and what every one of them shares: the global options, and the exit status of an error.
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { AbsentError, InputError, messageOf } from '../text/refusal.js';
import { EXIT, escaped, remark } from './output.js';
import { ignoreHangupIfDetached } from './signals.js';

export interface CommandModule {
  define(command: Command): void;
}

/** In the order of the help. Each command has a file of its name in commands/. */
const GROUPS = {
  'Start here:': ['demo', 'daemon', 'status', 'dashboard'],
  "The daemon's GPU:": ['inject', 'faults', 'reset', 'reg'],
  'Reading the history:': ['history', 'timeline', 'rows', 'summary', 'devices', 'export'],
  'Keeping the history:': ['import', 'ack', 'forget', 'backup', 'restore', 'check', 'salvage'],
  'Simulating, with no daemon:': ['run', 'verify', 'soak', 'simulate', 'replay', 'cost', 'gpu', 'vm'],
  'Your shell:': ['completion'],
};

const COMMANDS = Object.entries(GROUPS).flatMap(([heading, names]) => names.map((name) => ({ name, heading })));

type Load = (name: string) => Promise<CommandModule>;

async function buildProgram(asked: string | undefined, load: Load): Promise<Command> {
  const manifest: { version: string; description: string } = JSON.parse(
    readFileSync(new URL('../../package.json', import.meta.url), 'utf8'),
  );
  const program = new Command('l3dpf')
    .description(manifest.description)
    .version(manifest.version)
    .option('--state-dir <dir>', 'where the history lives (default: $L3DPF_STATE_DIR, else $XDG_STATE_HOME/l3dpf)')
    .option('--json', 'print one JSON value on standard output')
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: (text, write) => write(escaped(text.replace(/^error:/, 'l3dpf:'))) })
    .exitOverride()
    .addHelpText('after', '\nExample:\n  l3dpf demo');
  // Only the command that was asked for is loaded, which keeps start-up short. Completion describes them all.
  const known = COMMANDS.find(({ name }) => name === asked);
  for (const { name, heading } of known && asked !== 'completion' ? [known] : COMMANDS) {
    const { define } = await load(name);
    define(program.command(name).helpGroup(heading));
  }
  // Last, or the subcommands would inherit the heading.
  return program.commandsGroup('Help:').helpCommand(true);
}

function exitStatusFor(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.done : EXIT.badInput;
  remark(`l3dpf: ${messageOf(error)}`);
  if (error instanceof InputError) return EXIT.badInput;
  return error instanceof AbsentError ? EXIT.absent : EXIT.failed;
}

export async function runProgram(words: readonly string[], asked: string | undefined, load: Load): Promise<void> {
  // A reader such as `head` may leave early, and that is no failure.
  process.stdout.on('error', (error: NodeJS.ErrnoException) =>
    process.exit(error.code === 'EPIPE' ? undefined : exitStatusFor(error)),
  );
  // A terminal that has closed must not cost a long run its result.
  process.stderr.on('error', () => {});
  ignoreHangupIfDetached();
  try {
    await (await buildProgram(asked, load)).parseAsync(words, { from: 'user' });
  } catch (error) {
    const monitored = asked === 'status' && words.includes('--check') && error instanceof CommanderError;
    process.exitCode = monitored
      ? (await import('./plugin.js')).refuseUsage(error, words.includes('--json'))
      : exitStatusFor(error);
  }
}
