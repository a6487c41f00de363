// The names of months, which dmesg and journalctl abbreviate in their user's language.

const ENGLISH = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];

// biome-ignore format: one list
const LANGUAGES = [
  'af', 'ar', 'be', 'bg', 'ca', 'cs', 'da', 'de', 'de-AT', 'el', 'es', 'et', 'eu', 'fi', 'fr', 'gl', 'he', 'hi', 'hr', 'hu',
  'id', 'is', 'it', 'lt', 'lv', 'nb', 'nl', 'pl', 'pt', 'ro', 'ru', 'sk', 'sl', 'sr', 'sr-Latn', 'sv', 'th', 'tr', 'uk',
];

/** The C library's abbreviations that are not the start of the name. */
const CONTRACTED = new Map(Object.entries({ čen: 6, čec: 7 }));

const MAX_REMEMBERED = 1000;

interface Name {
  readonly language: string;
  readonly name: string;
  readonly month: number;
}

let names: Name[] | undefined;
const remembered = new Map<string, number | null>();

/** From 1 to 12, or null. */
export function monthOf(text: string): number | null {
  if (remembered.size > MAX_REMEMBERED) remembered.clear();
  if (!remembered.has(text)) remembered.set(text, lookUp(folded(text)));
  return remembered.get(text) ?? null;
}

/**
 * The C library and Intl do not cut a name at the same letter, so any start of it will do. A few mean two months, as
 * `lip` does in Polish and Croatian, and then this machine's language decides.
 */
function lookUp(word: string): number | null {
  if (ENGLISH.includes(word)) return ENGLISH.indexOf(word) + 1;
  if (/^\d/.test(word)) return Number.parseInt(word, 10);
  if (CONTRACTED.has(word)) return CONTRACTED.get(word) ?? null;
  names ??= LANGUAGES.flatMap(namesIn);
  const matches = names.filter(({ name }) => name === word || (word.length > 2 && name.startsWith(word)));
  const language = Intl.DateTimeFormat().resolvedOptions().locale.split('-')[0];
  const own = matches.filter((match) => match.language === language);
  const exact = matches.filter(({ name }) => name === word);
  const [month, ...others] = new Set([own, exact, matches].find(({ length }) => length > 0)?.map(({ month }) => month));
  return others.length > 0 ? null : (month ?? null);
}

function namesIn(language: string): Name[] {
  return (['short', 'long'] as const).flatMap((month) =>
    // Beside a day, many languages decline the name.
    [undefined, 'numeric' as const].flatMap((day) => {
      const format = new Intl.DateTimeFormat(language, { month, day, calendar: 'gregory' });
      return ENGLISH.map((_, index) => {
        const part = format.formatToParts(new Date(2000, index, 15)).find(({ type }) => type === 'month');
        return { language, name: folded(part?.value ?? ''), month: index + 1 };
      });
    }),
  );
}

function folded(name: string): string {
  return name.normalize().toLowerCase().replaceAll('.', '');
}
