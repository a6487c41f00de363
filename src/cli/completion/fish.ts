import { type Flag, type Outline, type Values, valueFlagNames } from './outline.js';

export function fishScript(outlines: readonly Outline[]): string {
  const valueFlags = outlines.flatMap((outline) => valueFlagNames(outline).map((name) => `'${outline.path} ${name}'`));
  return `function __l3dpf_at
  set -l path l3dpf
  set -l flag
  for earlier in (commandline -opc)[2..]
    if set -q flag[1]
      set flag
    else if contains -- "$path $earlier" ${outlines.map(({ path }) => `'${path}'`).join(' ')}
      set path "$path $earlier"
    else if contains -- "$path $earlier" ${valueFlags.join(' ')}
      set flag $earlier
    end
  end
  test "$path" = "$argv"
end

complete -c l3dpf -f
${outlines.flatMap(rules).join('\n')}`;
}

function rules({ path, commands, flags, operands }: Outline): string[] {
  return [
    ...commands.map(({ name, summary }) => `-a ${name} -d ${quoted(summary)}`),
    ...flags.map(flagRule),
    ...(operands.length > 0 ? [offer(operands)] : []),
  ].map((rule) => `complete -c l3dpf -n '__l3dpf_at ${path}' ${rule}`);
}

function flagRule({ names, summary, values }: Flag): string {
  const spellings = names.map((name) => name.replace(/^--?/, (dashes) => (dashes === '-' ? '-s ' : '-l ')));
  return [...spellings, ...(values === null ? [] : ['-r', offer(values)]), '-d', quoted(summary)].join(' ');
}

function offer(values: Values): string {
  if (values === 'file') return '-F';
  return `-f -a '${values === 'folder' ? '(__fish_complete_directories)' : values.join(' ')}'`;
}

function quoted(text: string): string {
  return `'${text.replace(/['\\]/g, '\\$&')}'`;
}
