import { encodeBlob, slotsIn } from '../../formats/remap-blob.js';
import { readCardRemaps, saveCardRemaps } from '../../history/cards.js';
import type { Journal } from '../../history/journal.js';
import { describeRow, FREE_SLOTS, type Location, MAX_BANKS, subbanksOf } from '../../spec/geometry.js';
import { messageOf } from '../../spec/refusal.js';
import type { Ledger } from '../ledger.js';
import type { Card } from './card.js';
import type { Notices } from './notices.js';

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
    private readonly journal: Journal,
    private readonly notices: Notices,
  ) {
    this.known = readCardRemaps(journal.database, journal.device);
  }

  /** Gives what each slice holds afterwards, or null where the card cannot be read or written. */
  align(): (Buffer | null)[] {
    let trouble: string | null = null;
    const blobs = Array.from({ length: this.card.description.slices }, (_, slice) => {
      try {
        return this.alignSlice(slice);
      } catch (error) {
        trouble ??= `the remaps are not applied: ${messageOf(error)}`;
        return null;
      }
    });
    if (trouble !== null && trouble !== this.trouble) this.notices.warn(trouble);
    this.trouble = trouble;
    const { database, device } = this.journal;
    this.saved ||= this.card.dryRun || this.ledger.alsoWrite(() => saveCardRemaps(database, device, this.known));
    return blobs;
  }

  /** What the slice holds now, with any new remap in it taken over. */
  survey(slice: number): Buffer {
    const found = this.card.readRemaps(slice);
    const known = this.known.at(slice);
    if (known?.equals(found)) return found;
    for (const place of subbanksOf(MAX_BANKS)) {
      const ours = known ? slotsIn(known, place) : FREE_SLOTS;
      for (const [spare, row] of slotsIn(found, place).entries()) {
        if (row !== null && !ours.includes(row)) this.takeOver({ slice, ...place, row }, spare);
      }
    }
    this.remember(slice, found);
    return found;
  }

  private alignSlice(slice: number): Buffer {
    const found = this.survey(slice);
    const wanted = encodeBlob((place) => this.ledger.slots({ slice, ...place }));
    if (this.card.dryRun || encodeBlob((place) => slotsIn(found, place)).equals(wanted)) return found;
    this.card.writeRemaps(slice, wanted);
    if (!this.card.readRemaps(slice).equals(wanted)) throw new Error('l3_parity does not read back as it was written');
    this.remember(slice, wanted);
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
