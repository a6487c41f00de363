import { type Outline, type Values, valueFlagNames } from './outline.js';

/** Needs no bash-completion package. Bash makes three words of `--sku=gt1`, and the script allows for that. */
export function bashScript(outlines: readonly Outline[]): string {
  const valueFlags = outlines.flatMap((outline) => valueFlagNames(outline).map((name) => `'${outline.path} ${name}'`));
  return `_l3dpf_offer() {
  local IFS=$'\\n'
  [[ $1 == -W ]] || compopt -o filenames 2>/dev/null
  COMPREPLY+=($(IFS=' '; compgen "$@" -- "$word"))
}

_l3dpf() {
  local word=\${COMP_WORDS[COMP_CWORD]} path=l3dpf flag= index earlier
  COMPREPLY=()
  [[ $word == = ]] && word=
  for ((index = 1; index < COMP_CWORD; index++)); do
    earlier=\${COMP_WORDS[index]}
    if [[ $flag ]]; then
      [[ $earlier == = ]] || flag=
      continue
    fi
    case "$path $earlier" in
      ${outlines.map(({ path }) => `'${path}'`).join('|')}) path+=" $earlier" ;;
      ${valueFlags.join('|')}) flag=$earlier ;;
    esac
  done
  [[ ! $flag && $word == -* ]] && flag=-
  case "$path:$flag" in
${outlines.flatMap(branches).join('\n')}
  esac
  return 0
}

complete -F _l3dpf l3dpf`;
}

function branches({ path, commands, flags, operands }: Outline): string[] {
  const branch = (keys: readonly string[], ...values: Values[]): string[] => {
    const offers = values.filter(({ length }) => length > 0).map((each) => `_l3dpf_offer ${compgenFlags(each)}`);
    return offers.length > 0 ? [`    ${keys.map((key) => `'${path}:${key}'`).join('|')}) ${offers.join('; ')} ;;`] : [];
  };
  const commandNames = commands.map(({ name }) => name);
  const flagNames = flags.flatMap(({ names }) => names);
  return [
    ...branch([''], commandNames, operands),
    ...branch(['-'], flagNames),
    ...flags.flatMap(({ names, values }) => branch(names, values ?? [])),
  ];
}

function compgenFlags(values: Values): string {
  if (values === 'file') return '-f';
  return values === 'folder' ? '-d' : `-W '${values.join(' ')}'`;
}
