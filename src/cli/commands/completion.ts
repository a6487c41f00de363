import { Argument, type Command } from 'commander';
import { bashScript } from '../completion/bash.js';
import { fishScript } from '../completion/fish.js';
import { outlines } from '../completion/outline.js';
import { zshScript } from '../completion/zsh.js';
import { examples, present } from '../output.js';

const SCRIPTS = { bash: bashScript, zsh: zshScript, fish: fishScript };

export function define(command: Command): void {
  command
    .description('print the script that completes commands and flags')
    .addArgument(new Argument('<shell>', 'the shell to write it for').choices(Object.keys(SCRIPTS)))
    .action((shell: keyof typeof SCRIPTS) => {
      const script = SCRIPTS[shell](outlines(command.parent ?? command));
      present(command, { shell, script }, () => [script]);
    });
  examples(
    command,
    'source <(l3dpf completion bash)',
    'l3dpf completion zsh > ~/.zfunc/_l3dpf',
    'l3dpf completion fish > ~/.config/fish/completions/l3dpf.fish',
  );
}
