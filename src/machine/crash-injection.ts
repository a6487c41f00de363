/** Unwinds a driver that has been killed. */
export class DriverCrash extends Error {}

/** Kills a driver between two of its accesses to the GPU, and has it replaced. */
export class CrashInjector {
  private accessesLeft = Number.POSITIVE_INFINITY;

  /** The new driver may be killed in turn, while it takes over. */
  constructor(private readonly replaceDriver: () => void) {}

  /** With no number, the driver lives. */
  crashAfter(accesses = Number.POSITIVE_INFINITY): void {
    this.accessesLeft = accesses;
  }

  /** Goes before each use of the GPU. Once the accesses are spent every call throws, so `finally` blocks tidy nothing. */
  spend(accesses: number): void {
    if (this.accessesLeft <= 0) throw new DriverCrash();
    this.accessesLeft -= accesses;
  }

  /** Says whether the driver lived through the step. If not, another has taken over. */
  survives(step: () => void): boolean {
    try {
      step();
      return true;
    } catch (error) {
      if (!(error instanceof DriverCrash)) throw error;
    }
    this.crashAfter();
    this.survives(this.replaceDriver);
    return false;
  }
}
