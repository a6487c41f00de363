#!/usr/bin/env python3
"""A complete L3 parity driver that needs only Python 3. Section numbers are those of Intel's manual.

    l3dpf verify --driver-command 'python3 driver.py'  tests it in every case of a bounded space (docs/own-driver.md)
    l3dpf soak --driver-command 'python3 driver.py'    runs it through years of faults
    python3 driver.py           starts `l3dpf gpu --qtest stdio`, plants a stuck bit and recovers from it
    python3 driver.py SOCKET    does the same on a running `l3dpf gpu --qtest SOCKET`
"""
import itertools
import os
import struct
import sys
from collections import Counter, deque
from contextlib import contextmanager

MI_MODE, RENDER_IMR, GDRST, MISCCPCTL = 0x209C, 0x20A8, 0x941C, 0x9424
DEIER, GTIMR, GTIIR, GTIER = 0x4400C, 0x44014, 0x44018, 0x4401C
L3CDERRST1, L3CNTLREG1, SCRATCH1, L3B0REG0, L3GLBINV = 0xB008, 0xB01C, 0xB038, 0xB070, 0xB1F8
ALLOCATION = (0xB010, 0xB020, 0xB024)  # L3SQCREG1, L3CNTLREG2, L3CNTLREG3

USER, PARITY, MASTER = 1 << 0, 1 << 5, 1 << 31
IDLE, DOP_GATING, ERROR_VALID, REPORTING = 1 << 9, 1 << 0, 1 << 13, 1 << 7
RESET_BIT, ANY_RESET = {"render": 1 << 1, "full": 1 << 0}, 0b11

USER_INTERRUPT, BATCH_END, SET_CONTEXT, LOAD_REGISTERS = 0x01000000, 0x05000000, 0x0C000000, 0x11000000
PIPE_CONTROL, PRIMITIVE, GTT_SPACE = 0x7A000002, 0x7B000005, 1 << 8
STALL, FLUSH_WRITES, INVALIDATE_READS = 1 << 20, 1 << 5, 1 << 2 | 1 << 3 | 1 << 10 | 1 << 11

MEMORY, BATCH_ADDRESS = 1 << 32, 0x1000
RESET_TIMEOUT_NS, IDLE_TIMEOUT_NS, RETRY_NS = 10_000_000, 1_000_000_000, 1_000_000
MAX_RESETS, MAX_ATTEMPTS, PROMPT_ATTEMPTS = 16, 16, 3
UNDER_TEST = "L3DPF_SOAK" in os.environ  # By verify or a soak, which end the input when they are done.


class Qtest:
    """Requests whose replies do not matter are posted, as writes are on PCI. That saves most of the round trips."""

    def __init__(self, replies, requests):
        self.replies, self.requests = replies, requests
        self.posted, self.copies = [], {}
        self.irq = False

    def post(self, request):
        self.posted.append(request)

    def ask(self, request):
        """Returns the words after OK."""
        batch, self.posted = [*self.posted, request], []
        self.requests.write("\n".join(batch) + "\n")
        self.requests.flush()
        return [self.reply_to(each) for each in batch][-1]

    def reply_to(self, request):
        for line in self.replies:
            status, *words = line.split()
            if status == "OK":
                return words
            if status != "IRQ":
                sys.exit(f"{request}: {line.strip()}")
            self.irq = words[0] == "raise"
        sys.exit(0 if UNDER_TEST else "the GPU closed the connection")

    def read(self, offset):
        return int(self.ask(f"readl {offset:#x}")[0], 16)

    def write(self, address, *dwords):
        self.post(f"write {address:#x} {4 * len(dwords)} 0x{struct.pack(f'<{len(dwords)}I', *dwords).hex()}")

    def modify(self, offset, on=0, off=0):
        """For a register whose other bits nobody changes, so that one read will do for good."""
        if offset not in self.copies:
            self.copies[offset] = self.read(offset)
        self.write(offset, self.copies[offset] & ~off | on)

    def submit(self, *dwords):
        self.write(MEMORY + BATCH_ADDRESS, *dwords, BATCH_END)
        self.post(f"submit {BATCH_ADDRESS:#x}")

    def wait(self, offset, mask, value, timeout_ns):
        """Polls a register less and less often. Says whether the value came in time."""
        waited = 0
        while self.read(offset) & mask != value:
            if waited >= timeout_ns:
                return False
            pause = max(waited, 50_000)
            self.post(f"clock_step {pause}")
            waited += pause
        return True


class History:
    """Each row's lifetime count, and the rows that have the spares (7.2.3). A sub-bank is 8 * bank + sub-bank."""

    def __init__(self, banks):
        self.counts = Counter()
        self.remaps = [0] * (8 * banks)
        self.errors = 0

    def spares(self, subbank):
        halves = (self.remaps[subbank] & 0xFFFF, self.remaps[subbank] >> 16)
        return [half >> 5 if half & 1 else None for half in halves]

    def count(self, subbank, row):
        """A row takes a free spare, or one whose row it has outcounted. A tie changes nothing."""
        self.counts[subbank, row] += 1
        self.errors += 1
        rows = self.spares(subbank)
        weakest = min((0, 1), key=lambda spare: self.counts[subbank, rows[spare]])
        if row not in rows and self.counts[subbank, row] > self.counts[subbank, rows[weakest]]:
            self.remaps[subbank] = self.remaps[subbank] & ~(0xFFFF << 16 * weakest) | (row << 5 | 1) << 16 * weakest


class StoredHistory(History):
    """The soak stands in for the disk. Each error's note is its sub-bank's remap register."""

    def __init__(self, gpu, banks):
        super().__init__(banks)
        self.gpu = gpu
        for stored in itertools.takewhile(bool, (gpu.ask(f"recall {n}") for n in itertools.count())):
            bank, subbank, row, count, remap = map(int, stored)
            self.counts[8 * bank + subbank, row] = count
            self.remaps[8 * bank + subbank] = remap
            self.errors += count

    def count(self, subbank, row):
        rows = self.spares(subbank)
        failed_spare = rows.index(row) if row in rows else -1
        super().count(subbank, row)
        self.gpu.post(f"store {subbank // 8} {subbank % 8} {row} {failed_spare} {self.remaps[subbank]}")


class Job:
    def __init__(self, handle, context, *allocation):
        self.handle, self.context, self.allocation = handle, context, allocation
        self.attempts = 0


class Driver:
    """Runs one job at a time, so that an error always belongs to the job that is running."""

    def __init__(self, gpu, history):
        self.gpu, self.history = gpu, history
        self.jobs = deque()
        self.running = self.backing_off = False
        self.wedged = False  # No reset has brought the GPU back.
        self.context = None  # The one whose image is known to be up to date.

    # Errors.

    def check_latch(self):
        """Answers the error in the latch, as 7.2.4 sums it up. Says whether there was one."""
        gpu = self.gpu
        gpu.write(GTIMR, inverse(USER))
        gpu.write(GTIIR, PARITY)
        with self.clock_ungated():
            latch = gpu.read(L3CDERRST1)
        if latch & ERROR_VALID:
            self.count_once(latch)
            self.reset()
            self.restore_registers()
            if not self.wedged:
                with self.clock_ungated():
                    gpu.write(L3CDERRST1, ERROR_VALID | REPORTING)
        self.unmask()
        return bool(latch & ERROR_VALID)

    def count_once(self, latch):
        """The error's number stays in SCRATCH1 until the reset, which tells a successor that it has been stored."""
        history = self.history
        if history.errors and self.gpu.read(SCRATCH1) >> 1 == history.errors:
            return
        self.gpu.write(SCRATCH1, history.errors + 1 << 1)
        history.count(8 * (latch >> 11 & 3) + (latch >> 8 & 7), latch >> 14 & 0x7FF)

    def restore_registers(self):
        """A reset clears every remap and masks the engine's interrupts (7.2.4, 7.2.6)."""
        gpu = self.gpu
        if self.wedged:
            return
        with self.clock_ungated():
            gpu.write(L3B0REG0, *self.history.remaps)
        gpu.write(L3CNTLREG1, 0x3C47FF8C)  # The workaround (8.1.6).
        gpu.write(RENDER_IMR, inverse(USER | PARITY))

    def unmask(self):
        if not self.wedged:
            self.gpu.write(GTIMR, inverse(USER | PARITY))

    @contextmanager
    def clock_ungated(self):
        """With the clock gated, touching the latch or a remap register hangs an idle GPU (7.2.7)."""
        self.gpu.modify(MISCCPCTL, off=DOP_GATING)
        yield
        self.gpu.modify(MISCCPCTL, on=DOP_GATING)

    # What the host asks for.

    def start(self):
        """Takes over the GPU in any state, such as the middle of a dead driver's recovery."""
        self.running, self.context, self.wedged = False, None, False
        self.gpu.write(GTIER, USER | PARITY)
        self.gpu.write(DEIER, MASTER)
        drained = self.drain()
        if self.check_latch():
            return
        if not drained:
            self.reset()
        self.restore_registers()
        self.unmask()

    def on_interrupt(self):
        self.gpu.write(GTIIR, USER)
        # The parity interrupt can be late, so a job is good only if the latch is empty after its end (7.2.2).
        ended = self.running and self.gpu.read(MI_MODE) & IDLE
        failed = self.check_latch()
        if ended and not failed:
            self.running = False
            self.gpu.post(f"accept {self.jobs.popleft().handle}")

    def quiesce(self):
        """A reset or a loss of power would wipe the latch, so any error is counted first."""
        self.drain()
        self.on_interrupt()

    def on_reset(self, kind):
        self.quiesce()
        self.reset(kind)
        self.restore_registers()
        self.unmask()

    # The engine.

    def reset(self, kind="render"):
        self.running, self.context = False, None
        for attempt in [kind] + ["full"] * MAX_RESETS:
            self.gpu.write(GDRST, RESET_BIT[attempt])
            self.wedged = not self.gpu.wait(GDRST, ANY_RESET, 0, RESET_TIMEOUT_NS)
            if not self.wedged:
                return

    def drain(self):
        """Waits out any reset and all work, and flushes the L3. Says whether the GPU did all that."""
        gpu = self.gpu
        if not gpu.wait(GDRST, ANY_RESET, 0, RESET_TIMEOUT_NS) or not gpu.wait(MI_MODE, IDLE, IDLE, IDLE_TIMEOUT_NS):
            return False
        gpu.write(L3GLBINV, 1)
        return gpu.wait(L3GLBINV, 1, 0, RESET_TIMEOUT_NS)

    # Jobs.

    def feed(self):
        if self.jobs and self.wedged and not self.check_latch():
            self.reset()
            self.restore_registers()
            self.unmask()
        while self.jobs and not self.running and not self.backing_off:
            job = self.jobs[0]
            if job.attempts == MAX_ATTEMPTS or self.wedged:
                self.gpu.post(f"give_up {self.jobs.popleft().handle}")
            elif not self.check_latch():  # Switching contexts would clear an error that came while the GPU was idle.
                self.switch_to(job.context)
                self.run(job)

    def switch_to(self, context):
        """An old image brings back its remaps and its error, so the same batch overwrites both."""
        if context == self.context:
            return
        remaps = [(L3B0REG0 + 4 * index, value) for index, value in enumerate(self.history.remaps)]
        self.gpu.submit(SET_CONTEXT, context | GTT_SPACE, *load(*remaps, (L3CDERRST1, ERROR_VALID | REPORTING)))
        if not self.gpu.wait(MI_MODE, IDLE, IDLE, IDLE_TIMEOUT_NS):
            sys.exit("the GPU is stuck in a context switch")
        self.context = context

    def run(self, job):
        self.gpu.submit(
            *flush(FLUSH_WRITES | INVALIDATE_READS),  # The ways may change only while the cache is empty.
            *load(*zip(ALLOCATION, job.allocation)),
            *(PRIMITIVE, 1, 1, job.handle, 1, 0, 0),
            *flush(FLUSH_WRITES),
            USER_INTERRUPT,
        )
        self.running = True
        job.attempts += 1
        if job.attempts > PROMPT_ATTEMPTS:  # If this one is killed too, the next waits a while.
            self.backing_off = True
            self.gpu.post(f"alarm {RETRY_NS}")


def inverse(bits):
    return ~bits & 0xFFFFFFFF


def load(*writes):
    return (LOAD_REGISTERS + 2 * len(writes) - 1, *itertools.chain(*writes))


def flush(flags):
    return (PIPE_CONTROL, flags | STALL, 0, 0)


def serve_soak():
    gpu = Qtest(sys.stdin, sys.stdout)
    _start, banks = gpu.ask("idle")
    driver = Driver(gpu, StoredHistory(gpu, int(banks)))
    driver.start()
    while True:
        event, *words = gpu.ask("idle")
        if event == "job":
            driver.jobs.append(Job(*(int(word, 0) for word in words)))
        elif event == "interrupt":
            driver.on_interrupt()
        elif event == "alarm":
            driver.backing_off = False
        elif event == "reset":
            driver.on_reset(*words)
        elif event == "power_up":
            driver.start()
        elif event == "quiesce":
            driver.quiesce()
            continue  # No work may start until the power is back.
        driver.feed()


@contextmanager
def connect(path):
    import socket  # Here, because a soak starts the driver hundreds of times and needs neither.
    import subprocess

    if path:
        with socket.socket(socket.AF_UNIX) as link:
            link.connect(path)
            yield Qtest(link.makefile("r"), link.makefile("w"))
    else:
        command = ["l3dpf", "gpu", "--qtest", "stdio"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
            yield Qtest(child.stdout, child.stdin)


def demonstrate(path=None):
    with connect(path) as gpu:
        gpu.ask("irq_intercept_in gpu")
        history = History(banks=4)
        driver = Driver(gpu, history)
        driver.start()
        gpu.ask("fault stuck-1 1 2 100 0")
        gpu.ask("provoke 1 2 100")
        if not gpu.irq:
            sys.exit("the fault raised no interrupt")
        driver.on_interrupt()
        for subbank, row in history.counts:
            print(f"error in bank {subbank // 8} sub-bank {subbank % 8} row {row}")
            with driver.clock_ungated():
                print(f"L3B{subbank // 8}REG{subbank % 8} = 0x{gpu.read(L3B0REG0 + 4 * subbank):08X}")
        gpu.ask("provoke 1 2 100")
        if gpu.irq:
            sys.exit("the row still fails")
        print("the row is repaired")
        gpu.ask("clock_step 50000000")  # A clock that is left ungated counts only after 50 ms.
        violations = gpu.ask("violations")
        print("violations:", " ".join(violations) or "none")
        return 1 if violations else 0


if __name__ == "__main__":
    sys.exit(serve_soak() if UNDER_TEST else demonstrate(*sys.argv[1:2]))
