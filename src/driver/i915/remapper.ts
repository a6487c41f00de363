import { encodeBlob, remapsAdded, slotsIn } from '../../formats/remap-blob.js';
import { readCardRemaps, saveCardRemaps } from '../../history/store/cards.js';
import type { Ledger } from '../../repair/ledger.js';
import { describeRow, type Location } from '../../spec/geometry.js';
import { messageOf } from '../../text/refusal.js';
import type { Card } from './card.js';
import type { EngineWatch } from './engine-watch.js';
import type { Notices } from './host.js';

/** Keeps a card's l3_parity equal to the ledger's choice, and takes over the remaps that others put there. */
export class Remapper {
  /** Why the card may not hold the remaps, or null when it does. */
  trouble: string | null = null;
  /** By slice, the remaps that are ours or have been weighed already. */
  private readonly known: Buffer[];
  private saved = true;

  constructor(
    private readonly card: Card,
    private readonly ledger: Ledger,
    private readonly watch: EngineWatch,
    private readonly notices: Notices,
  ) {
    this.known = readCardRemaps(ledger.store.database, ledger.store.device);
  }

  /** Whether the card held any remap when it was last read. */
  get holdsRemaps(): boolean {
    return this.known.some((blob) => blob.some(Boolean));
  }

  /**
   * Gives what each slice holds afterwards, or null where the remaps are not applied. i915 loads a table once for each
   * write, and not again after a reset, so `rearm` writes even what is there already.
   */
  align(rearm = this.watch.disarmed): (Buffer | null)[] {
    let trouble: string | null = null;
    const blobs = Array.from({ length: this.card.description.slices }, (_, slice) => {
      try {
        return this.alignSlice(slice, rearm);
      } catch (error) {
        trouble ??= `the remaps are not applied: ${messageOf(error)}`;
        return null;
      }
    });
    if (trouble !== null && trouble !== this.trouble) this.notices.warn(trouble);
    this.trouble = trouble;
    if (rearm && trouble === null && !this.card.dryRun) this.watch.armed();
    const { store } = this.ledger;
    this.saved ||=
      this.card.dryRun || store.write(({ database, device }) => saveCardRemaps(database, device, this.known));
    return blobs;
  }

  /**
   * The spare that is known to have served the row when its error was heard. This asks the card and not the ledger, whose choice a dry
   * run or a failed write has not applied.
   */
  spareServing(location: Location, heardAt: number): number | null {
    try {
      const spare = slotsIn(this.survey(location.slice), location).indexOf(location.row);
      return spare >= 0 && this.watch.inEffect(location, spare, heardAt) ? spare : null;
    } catch {
      // The error counts all the same, and `align` reports the card's trouble.
      return null;
    }
  }

  /** What the slice holds now, with any new remap in it taken over. */
  private survey(slice: number): Buffer {
    const found = this.card.readRemaps(slice);
    const known = this.known.at(slice);
    if (known?.equals(found)) return found;
    for (const { spare, ...place } of remapsAdded(known, found)) {
      this.watch.filled({ slice, ...place }, spare);
      this.takeOver({ slice, ...place }, spare);
    }
    this.remember(slice, found);
    return found;
  }

  private alignSlice(slice: number, rearm: boolean): Buffer {
    const found = this.survey(slice);
    const wanted = encodeBlob((place) => this.ledger.slots({ slice, ...place }));
    const held = encodeBlob((place) => slotsIn(found, place)).equals(wanted);
    if (this.card.dryRun && !held) throw new Error('this is a dry run');
    if (this.card.dryRun || (held && !(rearm && wanted.some(Boolean)))) return found;
    this.card.writeRemaps(slice, wanted);
    if (!this.card.readRemaps(slice).equals(wanted)) throw new Error('l3_parity does not read back as it was written');
    for (const { spare, ...place } of remapsAdded(found, wanted)) this.watch.filled({ slice, ...place }, spare);
    if (!held) this.remember(slice, wanted);
    return wanted;
  }

  private takeOver(location: Location, spare: number): void {
    if (this.ledger.slots(location).includes(location.row)) return;
    const remap = `the remap of ${describeRow(location)}, which was set by hand`;
    if (this.ledger.takeOver(location, spare)) this.notices.info(`took over ${remap}`);
    else this.notices.warn(`no spare is left for ${remap}: two rows with more claim hold them`);
  }

  private remember(slice: number, blob: Buffer): void {
    this.known[slice] = blob;
    this.saved = false;
  }
}
