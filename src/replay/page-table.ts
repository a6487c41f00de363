import type { Cache } from '../gpu/cache/cache.js';

const PAGE_SHIFT = 16;
const FRAMES = 2 ** (32 - PAGE_SHIFT);
const IN_PAGE = 2 ** PAGE_SHIFT - 1;
const FREE = -1;

/**
 * Maps a trace's 64-bit addresses to 32-bit graphics addresses, so that no two lines in the cache ever alias.
 *
 * A page takes the frame that its low 32 bits name, so a 32-bit trace is left as it is. If another page has that
 * frame it takes any free one. The cache has far fewer lines than there are frames, so the frames never run out.
 */
export class PageTable {
  /** The page in each frame. A page's number has 48 bits. */
  private readonly pages = new Float64Array(FRAMES).fill(FREE);
  /** The frames of the pages that could not have their own. */
  private readonly displaced = new Map<number, number>();
  /** No frame below this one is free. */
  private firstFree = 0;

  constructor(private readonly cache: Cache) {}

  translate(high: number, low: number): number {
    const home = low >>> PAGE_SHIFT;
    const page = (high >>> 0) * FRAMES + home;
    return this.pages[home] === page ? low : this.relocate(page, low);
  }

  private relocate(page: number, low: number): number {
    const frame = this.displaced.get(page) ?? this.place(page, low >>> PAGE_SHIFT);
    return (frame << PAGE_SHIFT) | (low & IN_PAGE);
  }

  private place(page: number, home: number): number {
    const frame = this.pages[home] === FREE ? home : this.freeFrame();
    this.pages[frame] = page;
    if (frame !== home) this.displaced.set(page, frame);
    return frame;
  }

  private freeFrame(): number {
    this.firstFree = this.pages.indexOf(FREE, this.firstFree);
    if (this.firstFree < 0) this.reclaim();
    return this.firstFree;
  }

  /** Frees every frame that has no line in the cache. */
  private reclaim(): void {
    const cached = new Set(this.cache.addresses().map((address) => address >>> PAGE_SHIFT));
    for (let frame = 0; frame < FRAMES; frame++) {
      if (cached.has(frame)) continue;
      this.displaced.delete(this.pages[frame]);
      this.pages[frame] = FREE;
    }
    this.firstFree = this.pages.indexOf(FREE);
  }
}
