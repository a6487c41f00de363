// The recipe in docs/own-driver.md, step by step, with one request in flight at a time.
// Given the name of a mistake as its argument, it makes that mistake. Each is marked with WRONG.
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define WRONG(name) (strcmp(mistake, name) == 0)

enum { MI_MODE = 0x209C, RENDER_IMR = 0x20A8, GDRST = 0x941C, MISCCPCTL = 0x9424 };
enum { DEIER = 0x4400C, GTIMR = 0x44014, GTIIR = 0x44018, GTIER = 0x4401C };
enum { LATCH = 0xB008, L3CNTLREG1 = 0xB01C, SCRATCH1 = 0xB038, REMAPS = 0xB070, L3GLBINV = 0xB1F8 };
enum { USER = 1, PARITY = 1 << 5, IDLE = 1 << 9, VALID = 1 << 13, FULL = 1, RENDER = 2 };
enum { FLUSH_ALL = 0x100C2C, FLUSH_WRITES = 0x100020 };

struct job { uint32_t handle, context, allocation[3], runs; };

static const uint32_t ALLOCATION[3] = { 0xB010, 0xB020, 0xB024 };
static const char *mistake = "";
static char reply[512];
static struct job jobs[64];
static int queued, running, kills, wedged, subbanks, batch_length;
static uint32_t counts[32][2048], remaps[32], errors, context, last_stored, last_allocation, loaded[3], batch[128];

static char *ask(const char *format, ...) {
  va_list words;
  va_start(words, format);
  vprintf(format, words);
  va_end(words);
  putchar('\n');
  fflush(stdout);
  if (!fgets(reply, sizeof reply, stdin)) exit(0);
  return reply + 2;
}

static uint32_t get(uint32_t offset) { return strtoull(ask("readl %#x", offset), NULL, 16); }
static void put(uint32_t offset, uint32_t value) { ask("writel %#x %#x", offset, value); }
static void emit(uint32_t dword) { batch[batch_length++] = dword; }
static void load(uint32_t offset, uint32_t value) { emit(0x11000001), emit(offset), emit(value); }
static void flush(uint32_t flags) { emit(0x7A000002), emit(flags), emit(0), emit(0); }

static void submit(void) {
  char hex[8 * 128 + 1];
  emit(0x05000000);
  for (int at = 0; at < batch_length; at++) sprintf(hex + 8 * at, "%08x", __builtin_bswap32(batch[at]));
  ask("write 0x100001000 %d 0x%s", 4 * batch_length, hex);
  ask("submit 0x1000");
  batch_length = 0;
}

static int await(uint32_t offset, uint32_t mask, uint32_t value, long timeout_ns) {
  for (long waited = 0, pause = 10000; (get(offset) & mask) != value; waited += pause, pause *= 2) {
    if (waited >= timeout_ns) return 0;
    ask("clock_step %ld", pause);
  }
  return 1;
}

// The history.

static int row_in(int subbank, int spare) {
  uint32_t half = remaps[subbank] >> 16 * spare & 0xFFFF;
  if (WRONG("takes-row-0-for-none") && half >> 5 == 0) return -1;
  return half & 1 ? (int)(half >> 5) : -1;
}

static uint32_t count_of(int subbank, int row) { return row < 0 ? 0 : counts[subbank][row]; }

static void count(int subbank, int row) {
  uint32_t *own = &counts[subbank][row];
  int serving = row_in(subbank, 0) == row ? 0 : row_in(subbank, 1) == row ? 1 : -1;
  if (serving < 0 || !WRONG("does-not-count-errors-in-spares")) ++*own;
  if (WRONG("wraps-counts-at-256")) *own &= 255;
  if (WRONG("caps-counts-at-255") && *own > 255) *own = 255;
  int weakest = count_of(subbank, row_in(subbank, 1)) < count_of(subbank, row_in(subbank, 0));
  if (WRONG("always-evicts-spare-1") && row_in(subbank, 0) >= 0) weakest = 1;
  uint32_t rival = count_of(subbank, row_in(subbank, weakest));
  if (serving < 0 && (*own > rival || (WRONG("evicts-on-a-tie") && *own == rival))) {
    remaps[subbank] = (remaps[subbank] & ~(0xFFFFu << 16 * weakest)) | (uint32_t)(row << 5 | 1) << 16 * weakest;
  }
  if (WRONG("stores-the-other-spare") && serving >= 0) serving = !serving;
  if (WRONG("stores-spare-0-for-both") && serving >= 0) serving = 0;
  if (WRONG("stores-no-spare")) serving = -1;
  errors++;
  ask("store %d %d %d %d %u", subbank / 8, subbank % 8, row, serving, remaps[subbank]);
}

static void recall(void) {
  unsigned bank, subbank, row, count, note;
  for (int n = 0; sscanf(ask("recall %d", n), "%u %u %u %u %u", &bank, &subbank, &row, &count, &note) == 5; n++) {
    if ((WRONG("recalls-512-rows") && n == 512) || (WRONG("recalls-1024-rows") && n == 1024)) break;
    counts[8 * bank + subbank][row] = WRONG("recalls-no-counts") ? 1 : count;
    if (!WRONG("recalls-the-oldest-note") || !remaps[8 * bank + subbank]) remaps[8 * bank + subbank] = note;
    errors += WRONG("recalls-a-wrong-ticket") ? 1 : count;
    last_stored = row << 14 | bank << 11 | subbank << 8;
  }
}

// Errors and resets.

static void gate(int gated) { put(MISCCPCTL, gated); }
static void unmask(void) { if (!wedged) put(GTIMR, ~(USER | PARITY)); }

static void reset(int kind) {
  kills += running;
  running = 0;
  memset(loaded, 0, sizeof loaded);
  if (!WRONG("keeps-the-context-over-a-reset")) context = 0;
  for (int tries = 0; tries <= (WRONG("gives-up-after-two-resets") ? 1 : 16); tries++) {
    put(GDRST, tries == 0 || WRONG("never-tries-a-full-reset") ? kind : FULL);
    if (WRONG("sleeps-through-a-reset")) { ask("clock_step 1000000"); return; }
    if (!(wedged = !await(GDRST, FULL | RENDER, 0, 10000000))) return;
  }
}

static void restore(int only) {
  if (wedged) return;
  gate(0);
  for (int subbank = 0; subbank < subbanks - WRONG("leaves-out-the-last-sub-bank"); subbank++) {
    if (only < 0 || subbank == only) put(REMAPS + 4 * subbank, remaps[subbank]);
  }
  put(LATCH, 0x2080);
  gate(1);
  if (!WRONG("leaves-out-the-workaround")) put(L3CNTLREG1, 0x3C47FF8C);
  put(RENDER_IMR, ~(USER | PARITY));
  unmask();
}

static void store_once(uint32_t latch) {
  uint32_t mask = WRONG("has-an-8-bit-ticket") ? 255 : ~0u;
  int stored = errors > 0 && get(SCRATCH1) >> 1 == (errors & mask);
  if (WRONG("has-no-ticket")) stored = 0;
  if (WRONG("compares-rows-and-not-tickets")) stored = errors > 0 && last_stored == (latch & ~0x20FFu) && !context;
  if (stored) return;
  if (!WRONG("writes-the-ticket-after-the-store")) put(SCRATCH1, ((errors + 1) & mask) << 1);
  count(latch >> 8 & (WRONG("decodes-one-bank-bit") ? 15 : 31), latch >> 14 & (WRONG("decodes-ten-row-bits") ? 1023 : 2047));
  if (WRONG("writes-the-ticket-after-the-store")) put(SCRATCH1, errors << 1);
}

// Says whether there was an error.
static int check_latch(void) {
  put(GTIMR, ~USER);
  put(GTIIR, PARITY);
  gate(0);
  uint32_t latch = get(LATCH);
  if (WRONG("clears-an-empty-latch") && !(latch & VALID)) put(LATCH, 0x2080);
  if (WRONG("clears-the-latch-before-the-store") && latch & VALID) put(LATCH, 0x2080);
  gate(1);
  if (latch & VALID) {
    if (WRONG("stores-during-the-reset")) put(GDRST, RENDER);
    store_once(latch);
    reset(RENDER);
    restore(WRONG("restores-one-sub-bank") ? (int)(latch >> 8 & 31) : -1);
  }
  unmask();
  return (latch & VALID) != 0;
}

// Jobs.

static void finish(const char *how) {
  ask("%s %u", how, jobs[0].handle);
  memmove(jobs, jobs + 1, --queued * sizeof *jobs);
}

static void look(void) {
  int failed = 0, latch_first = WRONG("reads-the-latch-before-the-end") || WRONG("collects-in-the-wrong-order");
  if (latch_first) failed = check_latch();
  int ended = running && (WRONG("takes-any-event-for-the-end") || get(MI_MODE) & IDLE);
  if (WRONG("trusts-the-interrupt")) failed = get(GTIIR) & PARITY && check_latch();
  else if (!latch_first) failed = check_latch();
  if (ended && !failed) running = 0, finish("accept");
}

static void switch_to(uint32_t image) {
  if (WRONG("runs-in-no-context")) return;
  if (WRONG("runs-in-one-context")) image = 0x100000;
  emit(0x0C000000), emit(image | 0x100);
  for (int at = 0; at < subbanks && !WRONG("keeps-old-remaps"); at++) load(REMAPS + 4 * at, remaps[at]);
  if (WRONG("clears-a-restored-error-by-mmio")) {
    submit(), await(MI_MODE, IDLE, IDLE, 1000000000), gate(0), put(LATCH, 0x2080), gate(1);
  } else if (!WRONG("keeps-a-restored-error")) {
    load(LATCH, 0x2080);
  }
}

static void run(struct job *job) {
  int remembers = WRONG("keeps-the-context-over-a-reset") || WRONG("keeps-the-context-over-a-power-cycle");
  if (job->context != context) memset(loaded, 0, sizeof loaded);
  int same[3];
  for (int at = 0; at < 3; at++) same[at] = loaded[at] == job->allocation[at];
  int skips = same[0] && ((WRONG("does-not-compare-l3cntlreg3") && same[1]) || (WRONG("does-not-compare-l3cntlreg2") && same[2]));
  memcpy(loaded, job->allocation, sizeof loaded);
  if (!remembers || job->context != context) switch_to(job->context);
  context = job->context;
  flush(WRONG("keeps-stale-textures") && last_allocation == job->allocation[1] ? FLUSH_ALL & ~0x400 : FLUSH_ALL);
  for (int at = WRONG("ignores-l3sqcreg1"); !skips && at < 3 - WRONG("ignores-l3cntlreg3"); at++) {
    if (!WRONG("keeps-the-allocation-over-a-reset") || last_allocation != job->allocation[1]) {
      load(ALLOCATION[at], job->allocation[at]);
    }
  }
  last_allocation = job->allocation[1];
  emit(0x7B000005), emit(1), emit(1), emit(job->handle), emit(1), emit(0), emit(0);
  if (!WRONG("does-not-flush-the-output")) flush(FLUSH_WRITES);
  emit(0x01000000);
  submit();
  running = 1;
  job->runs++;
}

static void feed(void) {
  if (queued && wedged && !check_latch()) reset(RENDER), restore(-1);
  uint32_t max_runs = WRONG("gives-up-after-4-runs") ? 4 : WRONG("never-gives-up") ? ~0u : 16;
  while (queued && !running) {
    if (wedged || jobs[0].runs >= max_runs) finish("give_up");
    else if (WRONG("counts-kills-across-jobs") && kills >= 16) kills = 0, finish("give_up");
    else if (WRONG("does-not-poll-before-a-switch") || !check_latch()) run(jobs);
  }
}

// What the host asks for.

static int drain(void) {
  if (!await(GDRST, FULL | RENDER, 0, 10000000)) return 0;
  if (!await(MI_MODE, IDLE, IDLE, WRONG("waits-too-little-for-a-job") ? 500000 : 1000000000)) return 0;
  put(L3GLBINV, 1);
  return await(L3GLBINV, 1, 0, 10000000);
}

static void start(int power_up) {
  running = wedged = 0;
  memset(loaded, 0, sizeof loaded);
  if (!WRONG("keeps-the-context-over-a-power-cycle")) context = 0;
  put(GTIER, USER | PARITY);
  if (!power_up || !WRONG("enables-interrupts-once")) put(DEIER, 1u << 31);
  int drained = WRONG("takes-over-without-waiting") || (!WRONG("takes-over-by-a-reset") && drain());
  if (!WRONG("takes-over-without-a-poll") && check_latch()) return;
  if (!drained && !WRONG("takes-over-a-stuck-gpu-as-it-is")) reset(RENDER);
  restore(-1);
}

static void host_reset(int kind) {
  if (!WRONG("resets-under-a-job")) drain();
  if (!WRONG("resets-over-an-error")) look();
  reset(WRONG("always-resets-the-render-engine") ? RENDER : kind);
  restore(-1);
}

int main(int argc, char **argv) {
  if (argc > 1) mistake = argv[1];
  for (;;) {
    char event[16] = "", *words = ask("idle");
    int skip = 0;
    sscanf(words, "%15s%n", event, &skip);
    words += skip;
    if (strcmp(event, "start") == 0) {
      subbanks = 8 * (WRONG("assumes-two-banks") ? 2 : atoi(words));
      recall();
      start(0);
    } else if (strcmp(event, "power_up") == 0) {
      if (WRONG("drops-its-jobs-at-power-up")) queued = 0;
      start(1);
    } else if (strcmp(event, "job") == 0) {
      if ((WRONG("queues-8-jobs") && queued == 8) || (WRONG("queues-15-jobs") && queued == 15)) continue;
      struct job *job = &jobs[queued++];
      uint32_t *values = job->allocation;
      sscanf(words, "%u %x %x %x %x", &job->handle, &job->context, values, values + 1, values + 2);
      job->runs = 0;
      // No mistake in itself. Some mistakes show only in a driver that looks while its job runs.
      if (running && *mistake && !WRONG("collects-in-the-wrong-order")) look();
    } else if (strcmp(event, "interrupt") == 0) {
      if (!WRONG("never-acknowledges")) put(GTIIR, USER);
      look();
    } else if (strcmp(event, "reset") == 0) {
      host_reset(strstr(words, "full") ? FULL : RENDER);
    } else if (strcmp(event, "quiesce") == 0) {
      if (!WRONG("quiesces-without-waiting")) drain();
      if (!WRONG("quiesces-over-an-error")) look();
      if (!WRONG("starts-a-job-in-a-quiesce")) continue;
    }
    feed();
  }
}
