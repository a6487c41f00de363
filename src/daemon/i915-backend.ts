import { join } from 'node:path';
import type { Card } from '../driver/i915/card.js';
import { I915Driver } from '../driver/i915/driver.js';
import { FullReset } from '../driver/i915/full-reset.js';
import type { Source } from '../driver/i915/host.js';
import { Listener } from '../driver/i915/listener.js';
import { UeventFilter } from '../driver/i915/uevent-filter.js';
import { registerIn } from '../formats/remap-blob.js';
import type { Device } from '../history/devices.js';
import { useCard } from '../history/store/cards.js';
import { Store } from '../history/store/store.js';
import { Ledger } from '../repair/ledger.js';
import { retiring, topTwo } from '../repair/policy.js';
import type { Register } from '../spec/field.js';
import { MAX_BANKS, subbanksOf } from '../spec/geometry.js';
import type { ResetKind } from '../spec/gt-registers.js';
import { remapRegister } from '../spec/l3-registers.js';
import { InputError } from '../text/refusal.js';
import type { Backend, BackendHost, ResetOutcome } from './backend.js';

/** The back end for a real card, through what Linux offers: uevents, l3_parity and i915_wedged. */
export class I915Backend implements Backend {
  readonly device: Device;
  readonly ledger: Ledger;
  private readonly driver: I915Driver;
  private readonly listener: Listener;

  constructor(
    { disk, stateDir, log, onRecovery, onMove }: BackendHost,
    private readonly card: Card,
    source: Source,
    { retireSpares }: { readonly retireSpares?: boolean },
  ) {
    const store = new Store(disk, card.description, useCard);
    this.device = store.device;
    this.ledger = new Ledger(store, Date.now, { policy: retireSpares ? retiring : topTwo, onMove });
    const filter = new UeventFilter(store, source.kind, log);
    const fullReset = new FullReset(card.debugfs, join(stateDir, 'i915-reset'));
    this.driver = new I915Driver({ card, filter, fullReset, ledger: this.ledger, notices: log, onRecovery });
    this.driver.start();
    this.listener = new Listener(source, log, (uevent, old) => this.driver.onUevent(uevent, old));
    this.listener.start();
  }

  troubles(): string[] {
    return [...(this.listener.trouble ? [this.listener.trouble] : []), ...this.driver.troubles()];
  }

  /** Reading l3_parity costs little, and shows a reloaded module or a remap set by hand whether or not we hear of it. */
  retry(): void {
    this.refresh();
  }

  refresh(): void {
    this.driver.refresh();
  }

  async reset(kind: ResetKind): Promise<ResetOutcome> {
    if (kind !== 'render') throw new InputError(`a ${kind} reset cannot be asked of i915: use --kind render`);
    return { kind: await this.driver.reset(), remaps: 'armed' };
  }

  /** The kernel shows only the remap registers, and only as it will load them. */
  peek(register: Register): number | null {
    const place = subbanksOf(MAX_BANKS).find((subbank) => remapRegister(subbank) === register);
    return place ? registerIn(this.card.readRemaps(0), place) : null;
  }

  stop(): Promise<void> {
    this.listener.stop();
    return this.driver.stop();
  }
}
