// What there is to complete, read from the commands' own definitions so that it cannot go stale.
import { type Command, Help, type Option } from 'commander';

/** What may stand in a place: one of some words (none for free text), a file, or a folder. */
export type Values = readonly string[] | 'file' | 'folder';

export interface Flag {
  /** As typed, such as `-b` and `--bank`. */
  readonly names: readonly string[];
  readonly summary: string;
  /** Null for a flag that takes no value. */
  readonly values: Values | null;
}

export interface Outline {
  /** The program's name and the commands that lead here, as in `l3dpf faults clear`. */
  readonly path: string;
  readonly commands: readonly { readonly name: string; readonly summary: string }[];
  readonly flags: readonly Flag[];
  readonly operands: Values;
}

/** A command, and then every command under it. */
export function outlines(command: Command, path = command.name()): Outline[] {
  const help = Object.assign(new Help(), { showGlobalOptions: true });
  const options = [...help.visibleOptions(command), ...help.visibleGlobalOptions(command)];
  const distinct = options.filter(({ long }, index) => options.findIndex((other) => other.long === long) === index);
  const below = help.visibleCommands(command);
  const [operand] = command.registeredArguments;
  return [
    {
      path,
      commands: below.map((each) => ({ name: each.name(), summary: each.description() })),
      flags: distinct.map(flagOf),
      operands: operand ? valuesOf(operand.name(), operand.argChoices) : [],
    },
    ...below.flatMap((each) => {
      const next = `${path} ${each.name()}`;
      if (command.commands.includes(each)) return outlines(each, next);
      // Commander's own `help`, which takes the name of another command.
      return { path: next, commands: [], flags: [], operands: command.commands.map((other) => other.name()) };
    }),
  ];
}

/** The flags whose next word is their value and no command. */
export function valueFlagNames({ flags }: Outline): string[] {
  return flags.flatMap(({ names, values }) => (values === null ? [] : names));
}

function flagOf({ short, long, flags, description, argChoices }: Option): Flag {
  const placeholder = /[<[](.*)[>\]]/.exec(flags)?.[1];
  return {
    names: [short, long].filter((name) => name !== undefined),
    summary: description,
    values: placeholder === undefined ? null : valuesOf(placeholder, argChoices),
  };
}

function valuesOf(placeholder: string, choices?: readonly string[]): Values {
  if (choices) return choices;
  if (/dir|folder/.test(placeholder)) return 'folder';
  return /file|path|trace|script|socket/.test(placeholder) ? 'file' : [];
}
