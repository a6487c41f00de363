// JUnit XML, as Ant defined it and as Jenkins, GitLab and the GitHub actions read it.

export interface TestCase {
  readonly name: string;
  /** A `failure` is a broken rule, an `error` is a run that gave no verdict, and `skipped` was never put to the test. */
  readonly problem?: {
    readonly kind: 'failure' | 'error' | 'skipped';
    /** One line. */
    readonly message: string;
    /** The rule's name. */
    readonly type?: string;
    readonly lines?: readonly string[];
  };
}

export interface TestSuite {
  /** Such as `l3dpf.soak`. It is each case's class name too. */
  readonly name: string;
  readonly seconds: number;
  readonly properties: Readonly<Record<string, string | number>>;
  readonly cases: readonly TestCase[];
}

export function junitXml({ name, seconds, properties, cases }: TestSuite): string {
  const count = (kind: string): number => cases.filter(({ problem }) => problem?.kind === kind).length;
  const totals = { tests: cases.length, failures: count('failure'), errors: count('error'), time: seconds.toFixed(3) };
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites${attributes(totals)}>`,
    `  <testsuite${attributes({ name, ...totals, skipped: count('skipped') })}>`,
    '    <properties>',
    ...Object.entries(properties).map(([name, value]) => `      <property${attributes({ name, value })}/>`),
    '    </properties>',
    ...cases.map((one) => caseXml(one, name)),
    '  </testsuite>',
    '</testsuites>',
    '',
  ].join('\n');
}

function caseXml({ name, problem }: TestCase, classname: string): string {
  const start = `    <testcase${attributes({ name, classname })}`;
  if (!problem) return `${start}/>`;
  const { kind, message, type, lines = [] } = problem;
  const text = lines.map(escaped).join('\n');
  return `${start}>\n      <${kind}${attributes({ message, type })}>${text}</${kind}>\n    </testcase>`;
}

function attributes(values: Readonly<Record<string, string | number | undefined>>): string {
  const given = Object.entries(values).filter(([, value]) => value !== undefined);
  return given.map(([name, value]) => ` ${name}="${escaped(String(value))}"`).join('');
}

/** XML 1.0 has no way to write most control characters, half a surrogate pair, or the last two code points. */
function escaped(text: string): string {
  return text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, '?').replace(/[&<>"]/g, (mark) => `&#${mark.charCodeAt(0)};`);
}
