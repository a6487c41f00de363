#!/usr/bin/env python3
"""A small L3 parity driver that talks qtest to `l3dpf gpu`. It plants a stuck bit and recovers from it.

    python3 driver.py           starts `l3dpf gpu --qtest stdio` itself
    python3 driver.py SOCKET    connects to a running `l3dpf gpu --qtest SOCKET`
"""
import socket
import subprocess
import sys
from collections import Counter
from contextlib import contextmanager

RENDER_IMR, GDRST, MISCCPCTL = 0x20A8, 0x941C, 0x9424
DEIER, GTIMR, GTIIR, GTIER = 0x4400C, 0x44014, 0x44018, 0x4401C
L3CDERRST1, L3B0REG0 = 0xB008, 0xB070
PARITY, MASTER, RENDER_RESET, DOP_GATING = 1 << 5, 1 << 31, 1 << 1, 1 << 0
ERROR_VALID, REPORTING = 1 << 13, 1 << 7


class Qtest:
    def __init__(self, replies, requests):
        self.replies, self.requests = replies, requests
        self.irq = False

    def ask(self, request):
        """Returns the words after OK. Changes of the interrupt line may come first."""
        print(request, file=self.requests, flush=True)
        for line in self.replies:
            status, *words = line.split()
            if status == "OK":
                return words
            if status != "IRQ":
                sys.exit(f"{request}: {line.strip()}")
            self.irq = words[0] == "raise"
        sys.exit("the GPU closed the connection")

    def read(self, offset):
        return int(self.ask(f"readl {offset:#x}")[0], 16)

    def write(self, offset, value):
        self.ask(f"writel {offset:#x} {value:#x}")

    def modify(self, offset, on=0, off=0):
        self.write(offset, self.read(offset) & ~off | on)


class Driver:
    def __init__(self, gpu):
        self.gpu = gpu
        self.counts = Counter()  # A real driver keeps these on disk, and commits them before it resets.
        gpu.ask("irq_intercept_in gpu")
        with self.clock_ungated():
            self.program_remaps()  # An earlier driver may have left others.
        gpu.modify(RENDER_IMR, off=PARITY)
        gpu.modify(GTIMR, off=PARITY)
        gpu.modify(GTIER, on=PARITY)
        gpu.modify(DEIER, on=MASTER)

    def on_interrupt(self):
        gpu = self.gpu
        gpu.modify(GTIMR, on=PARITY)
        gpu.write(GTIIR, PARITY)
        with self.clock_ungated():
            latch = gpu.read(L3CDERRST1)
            if latch & ERROR_VALID:
                bank, subbank, row = latch >> 11 & 3, latch >> 8 & 7, latch >> 14 & 0x7FF
                print(f"error in bank {bank} sub-bank {subbank} row {row}")
                self.counts[bank, subbank, row] += 1
                self.reset()
                self.program_remaps()
                gpu.modify(RENDER_IMR, off=PARITY)  # The reset masked it again.
                gpu.write(L3CDERRST1, ERROR_VALID | REPORTING)
        gpu.modify(GTIMR, off=PARITY)

    @contextmanager
    def clock_ungated(self):
        self.gpu.modify(MISCCPCTL, off=DOP_GATING)
        try:
            yield
        finally:
            self.gpu.modify(MISCCPCTL, on=DOP_GATING)

    def reset(self):
        self.gpu.write(GDRST, RENDER_RESET)
        for _ in range(20):
            self.gpu.ask("clock_step 100000")
            if not self.gpu.read(GDRST) & RENDER_RESET:
                return
        sys.exit("the render reset timed out")

    def program_remaps(self):
        """A reset clears every remap, so each sub-bank gets its two worst rows again."""
        worst = {(bank, subbank): [] for bank in range(4) for subbank in range(8)}
        for (bank, subbank, row), _ in self.counts.most_common():
            worst[bank, subbank].append(row)
        for (bank, subbank), rows in worst.items():
            offset = L3B0REG0 + 4 * (8 * bank + subbank)
            self.gpu.write(offset, sum((row << 5 | 1) << 16 * slot for slot, row in enumerate(rows[:2])))
            if rows:
                print(f"L3B{bank}REG{subbank} = 0x{self.gpu.read(offset):08X}")


@contextmanager
def connect(path):
    if path:
        with socket.socket(socket.AF_UNIX) as link:
            link.connect(path)
            yield Qtest(link.makefile("r"), link.makefile("w"))
    else:
        command = ["l3dpf", "gpu", "--qtest", "stdio"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
            yield Qtest(child.stdout, child.stdin)


def main(path=None):
    with connect(path) as gpu:
        driver = Driver(gpu)
        gpu.ask("fault stuck-1 1 2 100 0")
        gpu.ask("provoke 1 2 100")
        if not gpu.irq:
            sys.exit("the fault raised no interrupt")
        driver.on_interrupt()
        gpu.ask("provoke 1 2 100")
        if gpu.irq:
            sys.exit("the row still fails")
        print("the row is repaired")
        gpu.ask("clock_step 50000000")  # A clock that is left ungated counts only after 50 ms.
        violations = gpu.ask("violations")
        print("violations:", " ".join(violations) or "none")
        return 1 if violations else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:2]))
