// YAML, and so JSON, as plain values with the line of each. The limits hold after aliases are expanded.
import {
  Composer,
  type CST,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  type Node,
  Parser,
  type YAMLError,
  type YAMLMap,
} from 'yaml';
import { InputError, quote } from '../text/refusal.js';

const DEEPEST_NESTING = 32;
const MAX_VALUES = 50_000;
const TOO_DEEP = `the nesting is deeper than the limit of ${DEEPEST_NESTING} levels`;

export interface Located {
  readonly value: unknown;
  /** In a mapping, the line of the value's key. */
  readonly line: number;
  readonly parts?: ReadonlyMap<string, Located>;
}

/** A value's size with its aliases expanded, which is what the schema will have to walk. */
interface Measured extends Located {
  readonly values: number;
  readonly depth: number;
}

/** Gives null as the value of a file with nothing in it. */
export function parseYaml(text: string, name: string): Located {
  return new Reader(name).read(text.replace(/\r\n?/g, '\n'));
}

class Reader {
  private readonly lines = new LineCounter();
  private readonly anchors = new Map<string, Measured>();

  constructor(private readonly name: string) {}

  read(text: string): Located {
    // The library's own check for duplicate keys takes quadratic time.
    const composer = new Composer({ uniqueKeys: false, stringKeys: true, resolveKnownTags: false, schema: 'core' });
    const [document, second] = composer.compose(this.tokens(text), true, text.length);
    const [problem] = [...document.errors, ...document.warnings];
    if (problem) this.refuse(problem.pos[0], `this is not valid YAML or JSON: ${explain(problem)}`);
    if (second) this.refuse(second.range[0], 'a second document starts here: give each its own file');
    return this.convert(document.contents, 0);
  }

  /** The parser recurses, so depth is checked as it goes and not afterwards. */
  private *tokens(text: string): Generator<CST.Token> {
    const parser = new Parser(this.lines.addNewLine);
    this.lines.addNewLine(0);
    for (const lexeme of new Lexer().lex(text)) {
      for (const token of parser.next(lexeme)) {
        yield token;
        if (token.type === 'error') return;
      }
      // The stack also holds the document, and the scalar being read.
      if (parser.stack.length > DEEPEST_NESTING + 2) this.refuse(parser.offset, TOO_DEEP);
    }
    yield* parser.end();
  }

  private convert(node: unknown, fallbackOffset: number): Measured {
    const offset = (node as Node | null)?.range?.[0] ?? fallbackOffset;
    const line = this.lines.linePos(offset).line;
    if (isAlias(node)) {
      const anchored = this.anchors.get(node.source);
      if (!anchored)
        this.refuse(
          offset,
          `the alias ${quote(`*${node.source}`)} has no complete anchor before it; if it is text, put it in quotes`,
        );
      return { ...anchored, line };
    }
    let result: Measured = { value: isScalar(node) ? node.value : null, line, values: 1, depth: 0 };
    if (isMap(node)) result = this.collect(this.entries(node, offset), offset, false);
    if (isSeq(node)) {
      const items = new Map(node.items.map((item, index) => [String(index), this.convert(item, offset)]));
      result = this.collect(items, offset, true);
    }
    const anchor = (node as Node | null)?.anchor;
    if (anchor) this.anchors.set(anchor, result);
    return result;
  }

  private entries(map: YAMLMap, mapOffset: number): Map<string, Measured> {
    const entries = new Map<string, Measured>();
    for (const pair of map.items) {
      const offset = (pair.key as Node | null)?.range?.[0] ?? mapOffset;
      const { value, line } = this.convert(pair.key, offset);
      const key = String(value);
      const earlier = entries.get(key);
      if (earlier) this.refuse(offset, `the key ${quote(key)} is already on line ${earlier.line}: keep one`);
      // Schemas skip this key without a word.
      if (key === '__proto__') this.refuse(offset, `unknown key ${quote(key)}`);
      entries.set(key, { ...this.convert(pair.value, offset), line });
    }
    return entries;
  }

  private collect(parts: Map<string, Measured>, offset: number, isList: boolean): Measured {
    const all = [...parts.values()];
    const values = all.reduce((sum, part) => sum + part.values, 1);
    const depth = all.reduce((deepest, part) => Math.max(deepest, part.depth), 0) + 1;
    if (depth > DEEPEST_NESTING) this.refuse(offset, TOO_DEEP);
    if (values > MAX_VALUES)
      this.refuse(offset, `this holds more than the limit of ${MAX_VALUES} values, with any aliases expanded`);
    const value = isList
      ? all.map((part) => part.value)
      : Object.fromEntries([...parts].map(([key, part]) => [key, part.value]));
    return { value, line: this.lines.linePos(offset).line, parts, values, depth };
  }

  private refuse(offset: number, reason: string): never {
    throw new InputError(`${this.name}:${this.lines.linePos(offset).line}: ${reason}`);
  }
}

function explain({ code, message }: YAMLError): string {
  if (code === 'MULTILINE_IMPLICIT_KEY') return 'expected a key, a colon and a plain space here, or a # comment';
  // The library's messages can repeat the file's text.
  return message.slice(0, 120).replace(/\p{C}/gu, '?');
}
