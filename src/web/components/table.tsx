import type { ComponentChildren, VNode } from 'preact';

export interface Column<Item> {
  readonly heading: string;
  readonly cell: (item: Item) => ComponentChildren;
  readonly class?: 'number' | 'prose' | 'code';
}

interface Props<Item> {
  readonly label: string;
  readonly columns: readonly Column<Item>[];
  /** Undefined while they are being fetched. */
  readonly items?: readonly Item[];
  readonly keyOf: (item: Item) => string | number;
  readonly empty?: string;
}

/** A table that scrolls within its panel, and never widens the page. */
export function Table<Item>({ label, columns, items, keyOf, empty }: Props<Item>): VNode {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard scrolls only what can take the focus
    <section class="scroller" aria-label={label} tabIndex={0}>
      {items?.length ? (
        <table>
          <thead>
            <tr>
              {columns.map((column) => (
                <th key={column.heading} scope="col" class={column.class}>
                  {column.heading}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {items.map((item) => (
              <tr key={keyOf(item)}>
                {columns.map((column) => (
                  <td key={column.heading} class={column.class}>
                    {column.cell(item)}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      ) : (
        <p class="empty">{items ? empty : 'Loading…'}</p>
      )}
    </section>
  );
}
