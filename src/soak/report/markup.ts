// HTML and SVG as strings. Whatever is put into a template is escaped, unless it is markup already.
import { STYLE } from './style.js';

export class Markup {
  constructor(readonly text: string) {}
}

export type Content = Markup | string | number | null | readonly Content[];

export function html(literals: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(literals.reduce((text, literal, index) => text + render(contents[index - 1]) + literal));
}

/** One self-contained page, with no script. */
export function document(title: string, body: Content): string {
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
<style>${new Markup(STYLE)}</style>
</head>
<body><main>
${body}
</main></body>
</html>
`.text;
}

export function section(title: string, lead: Content, ...content: Content[]): Markup {
  return html`<section><h2>${title}</h2>\n<p>${lead}</p>\n${content}</section>\n`;
}

/** The first column heads its rows. */
export function table(headings: readonly Content[], rows: readonly (readonly Content[])[]): Markup {
  const body = rows.map(
    ([name, ...cells]) => html`<tr><th scope="row">${name}</th>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>`,
  );
  return html`<table>
<thead><tr>${headings.map((heading) => html`<th scope="col">${heading}</th>`)}</tr></thead>
<tbody>${body}</tbody></table>`;
}

function render(content: Content): string {
  if (content === null) return '';
  if (content instanceof Markup) return content.text;
  if (typeof content === 'number') return String(Number(content.toFixed(2)));
  if (typeof content !== 'string') return content.map(render).join('');
  return content.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
