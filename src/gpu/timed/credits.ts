import { type Fabric, priorityOf, type Request } from './request.js';

/** Priorities up to this one may use the high-priority credits (assumed). By default they are the fixed functions'. */
const LAST_HIGH_PRIORITY = 1;

/** The credits that one SuperQ has lent its arbiter. Counting those, not the free ones, lets limits change mid-run. */
export class Credits {
  readonly lent = { general: 0, highPriority: 0, atomics: 0, data: 0 };

  constructor(private readonly fabric: Fabric) {}

  /** Whether there are credits for a request, after setting aside those that an older one needs. */
  cover(request: Request, older?: Request): boolean {
    const { kind } = request.access;
    const { generalCredits, dataCredits, atomicsCredits } = this.fabric.settings;
    const { general, data, atomics } = this.lent;
    const waiting = older?.access.kind;
    if (kind !== 'read' && data + (waiting && waiting !== 'read' ? 1 : 0) >= dataCredits) return false;
    if (kind === 'atomic' && atomics + (waiting === 'atomic' ? 1 : 0) >= atomicsCredits) return false;
    return general + (waiting ? 1 : 0) < generalCredits || this.highPriorityCovers(request);
  }

  lend(request: Request): void {
    const { kind } = request.access;
    request.highPriorityCredit = this.highPriorityCovers(request);
    if (request.highPriorityCredit) this.lent.highPriority++;
    else this.lent.general++;
    if (kind !== 'read') this.lent.data++;
    if (kind === 'atomic') this.lent.atomics++;
  }

  returnData(): void {
    this.lent.data--;
  }

  returnSlot(request: Request): void {
    if (request.highPriorityCredit) this.lent.highPriority--;
    else this.lent.general--;
    if (request.access.kind === 'atomic') this.lent.atomics--;
  }

  private highPriorityCovers(request: Request): boolean {
    const { priority, highPriorityCredits } = this.fabric.settings;
    return this.lent.highPriority < highPriorityCredits && priorityOf(request, priority) <= LAST_HIGH_PRIORITY;
  }
}
