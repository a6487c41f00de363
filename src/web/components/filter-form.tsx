import type { RefObject, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { goTo, linkTo, type View } from '../address.js';
import type { ParityEvent, Place } from '../answers.js';
import { hasSlices, numbersOf } from '../places.js';
import { useDaemon } from '../polling.js';

const ACTIONS: Record<ParityEvent['action'], string> = {
  remapped: 'given a spare',
  kept: 'kept its spare',
  'no-spare': 'no spare',
};

/** Each field is named as its part of the view. What is typed lives in the form itself, where no poll can touch it. */
export function FilterForm(): VNode {
  const { view, status } = useDaemon();
  const unfiltered = { page: view.page, device: view.device };
  const apply = (event: Event & { currentTarget: HTMLFormElement }): void => {
    event.preventDefault();
    const fields = [...new FormData(event.currentTarget)].map(([name, value]) => [name, String(value).trim()]);
    const next = { ...unfiltered, kind: view.kind, ...Object.fromEntries(fields) };
    if (linkTo(next) !== linkTo(view)) goTo(next);
  };
  const choice = (
    label: string,
    name: keyof View,
    options: readonly (readonly [string | number, string | number])[],
  ): VNode => (
    <label>
      {label}
      <select name={name} value={view[name] ?? ''}>
        <option value="">any</option>
        {options.map(([value, text]) => (
          <option key={value} value={value}>
            {text}
          </option>
        ))}
      </select>
    </label>
  );
  const part = (label: string, name: keyof Place): VNode =>
    choice(
      label,
      name,
      numbersOf(status, name).map((number) => [number, number]),
    );
  const text = (label: string, name: keyof View, placeholder: string): VNode => (
    <label class={name === 'row' ? undefined : 'time'}>
      {label}
      <input name={name} placeholder={placeholder} />
    </label>
  );
  const tick = (label: string, name: keyof View): VNode => (
    <label class="check">
      <input type="checkbox" name={name} value="true" /> {label}
    </label>
  );
  return (
    <form
      ref={useFilled(view)}
      class="panel filter whole"
      aria-label="Filter"
      autocomplete="off"
      onChange={apply}
      onSubmit={apply}
    >
      {hasSlices(status) && part('Slice', 'slice')}
      {part('Bank', 'bank')}
      {part('Sub-bank', 'subbank')}
      {text('Row', 'row', 'any')}
      {text('From (UTC)', 'since', '2026-03-01 or 30d')}
      {text('Until (UTC)', 'until', 'now')}
      {choice('Outcome', 'action', Object.entries(ACTIONS))}
      <div>
        {tick('In a spare', 'onSpare')}
        {tick('Not acknowledged', 'unacknowledged')}
      </div>
      <button type="submit">Show</button>
      <a href={linkTo(unfiltered)}>Clear</a>
    </form>
  );
}

/** Fills the fields from the view whenever that changes, as by a link or by Back. */
function useFilled(view: View): RefObject<HTMLFormElement | null> {
  const form = useRef<HTMLFormElement>(null);
  useLayoutEffect(() => {
    for (const field of form.current?.querySelectorAll('input') ?? []) {
      const value = view[field.name as keyof View];
      if (field.type === 'checkbox') field.checked = value !== undefined;
      else field.value = value ?? '';
    }
  }, [linkTo(view)]);
  return form;
}
