import type { ComponentChildren, VNode } from 'preact';

export interface Column<Item> {
  readonly heading: string;
  readonly cell: (item: Item) => ComponentChildren;
  readonly class?: 'number' | 'prose' | 'code';
  /** Where a wide table has no room for its headings, this one goes before each cell. */
  readonly labelled?: boolean;
}

interface Props<Item> {
  readonly label: string;
  readonly columns: readonly Column<Item>[];
  /** Undefined while they are being fetched. */
  readonly items?: readonly Item[];
  readonly keyOf: (item: Item, index: number) => string | number;
  readonly empty?: string;
  /** On a phone, each item wraps over several lines. */
  readonly wide?: boolean;
  /** It takes the height that it needs. */
  readonly unfolded?: boolean;
}

/** A table that scrolls within its panel, and never widens the page. */
export function Table<Item>({ label, columns, items, keyOf, empty, wide, unfolded }: Props<Item>): VNode {
  const classes = ['scroller', wide && 'wrapping', unfolded && 'unfolded'].filter(Boolean).join(' ');
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard scrolls only what can take the focus
    <section class={classes} aria-label={label} tabIndex={0}>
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
            {items.map((item, index) => (
              <tr key={keyOf(item, index)}>
                {columns.map((column) => (
                  <td
                    key={column.heading}
                    class={column.class}
                    data-label={column.labelled ? column.heading : undefined}
                  >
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
