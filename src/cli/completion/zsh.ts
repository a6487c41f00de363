import type { Flag, Outline, Values } from './outline.js';

/** Works from a file on `fpath`, and when sourced. */
export function zshScript(outlines: readonly Outline[]): string {
  return `#compdef l3dpf

${outlines.map(completer).join('\n\n')}

if [[ $funcstack[1] == _l3dpf ]]; then _l3dpf "$@"; else compdef _l3dpf l3dpf; fi`;
}

function completer({ path, commands, flags, operands }: Outline): string {
  const name = `_${path.replaceAll(' ', '_')}`;
  const rest = commands.length > 0 ? ['1: :->command', '*:: :->rest'] : [`*: :${action(operands)}`];
  const specs = [...flags.flatMap(flagSpecs), ...rest].map((spec) => ` \\\n    ${quoted(spec)}`).join('');
  if (commands.length === 0) return `${name}() {\n  _arguments -S :${specs}\n}`;
  return `${name}() {
  local curcontext=$curcontext state state_descr line
  local -A opt_args
  local -a known=(${commands.map((each) => `\n    ${quoted(`${each.name}:${each.summary}`)}`).join('')}
  )
  _arguments -C -S :${specs} && return
  case $state in
    command) _describe command known ;;
    rest) (( $+functions[${name}_$line[1]] )) && ${name}_$line[1] ;;
  esac
}`;
}

function flagSpecs({ names, summary, values }: Flag): string[] {
  const explanation = `[${summary.replace(/[[\]\\]/g, '\\$&')}]`;
  if (values === null) return names.map((name) => name + explanation);
  return names.map((name) => `${name}${name.startsWith('--') ? '=' : '+'}${explanation}: :${action(values)}`);
}

function action(values: Values): string {
  if (values === 'file') return '_files';
  if (values === 'folder') return '_files -/';
  return `(${values.join(' ')})`;
}

function quoted(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}
