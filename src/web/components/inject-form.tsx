import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { FaultKind, Injection } from '../answers.js';
import { call, type Reply } from '../api.js';
import { type Choice, numbersOf } from '../places.js';
import { useDaemon } from '../polling.js';
import { Recovery } from './recovery.js';

const KINDS: Record<FaultKind, string> = {
  transient: 'transient',
  'stuck-0': 'stuck at 0',
  'stuck-1': 'stuck at 1',
  intermittent: 'intermittent',
};

/** What is typed lives in the form itself, where no poll can touch it. The daemon is the only judge of it. */
export function InjectForm({ chosen, choose }: Choice): VNode {
  const { status, token, refresh } = useDaemon();
  const [reply, setReply] = useState<Reply<Injection> | 'waiting'>();
  const busy = useRef(false);

  const submit = async (event: Event & { currentTarget: HTMLFormElement }): Promise<void> => {
    event.preventDefault();
    if (busy.current) return;
    busy.current = true;
    setReply('waiting');
    setReply(await call<Injection>(token, 'faults', faultOf(new FormData(event.currentTarget))));
    busy.current = false;
    refresh();
  };

  const placeField = (label: string, part: 'bank' | 'subbank'): VNode => (
    <label>
      {label}
      <select
        name={part}
        value={chosen[part]}
        onChange={({ currentTarget }) => choose({ ...chosen, [part]: Number(currentTarget.value) })}
      >
        {optionsOf(numbersOf(status, part).map((number) => [number, number]))}
      </select>
    </label>
  );

  return (
    <>
      <form class="inject" autocomplete="off" onSubmit={submit} onKeyDown={ignoreHeldEnter}>
        {placeField('Bank', 'bank')}
        {placeField('Sub-bank', 'subbank')}
        <label>
          Row <input name="row" defaultValue="100" inputMode="numeric" required />
        </label>
        <label>
          Kind <select name="kind">{optionsOf(Object.entries(KINDS))}</select>
        </label>
        <label>
          Place
          <select name="spare">
            <option value="">the row</option>
            {optionsOf(chosen.spares.map((_, spare) => [spare, `spare ${spare}`]))}
          </select>
        </label>
        <label>
          Bit (64: parity) <input name="bit" defaultValue="0" inputMode="numeric" required />
        </label>
        <label class="check">
          <input type="checkbox" name="latent" /> Only plant it (latent)
        </label>
        {/* A truly disabled button would drop the focus. */}
        <button type="submit" aria-disabled={reply === 'waiting'} onClick={ignoreSecondClick}>
          Inject
        </button>
      </form>
      <div class="outcome" aria-live="polite">
        <Recovery reply={reply} />
      </div>
    </>
  );
}

/** A recovery is over well before the second click of a double click, so being busy is no guard against that. */
function ignoreSecondClick(event: MouseEvent): void {
  if (event.detail > 1) event.preventDefault();
}

function ignoreHeldEnter(event: KeyboardEvent): void {
  if (event.key === 'Enter' && event.repeat) event.preventDefault();
}

function optionsOf(choices: readonly (readonly [string | number, string | number])[]): VNode[] {
  return choices.map(([value, text]) => (
    <option key={value} value={value}>
      {text}
    </option>
  ));
}

function faultOf(form: FormData): object {
  const fields = [...form].map(([name, value]) => {
    const text = String(value).trim();
    return [name, /^(-?\d+|0x[\da-f]+)$/i.test(text) ? Number(text) : text];
  });
  const { spare, ...fault } = Object.fromEntries(fields);
  return { ...fault, spare: spare === '' ? undefined : spare, latent: form.has('latent') };
}
