// Each driver here makes one mistake, and the default campaign must name it. `verify` must catch it too.
import { describe, expect, test } from 'vitest';
import { Driver } from '../../src/driver/mmio/driver.js';
import { Engine } from '../../src/driver/mmio/engine.js';
import { ParityRecovery } from '../../src/driver/mmio/recovery.js';
import { Ledger } from '../../src/repair/ledger.js';
import { topTwo } from '../../src/repair/policy.js';
import { temporaryFile } from '../support/command.js';
import { rulesBrokenBy, verified } from './rig.js';

const [GDRST, L3CDERRST1, L3CNTLREG2] = [0x941c, 0xb008, 0xb020];
const [PIPE_CONTROL, DC_FLUSH, PRIMITIVE] = [0x7a000002, 1 << 5, 0x7b000005];

const subclass = (Kind) => (parts) => new Kind(parts);
const withEngine = (Mistaken) => (parts) => new Driver(parts, { Engine: Mistaken });
const withRecovery = (Mistaken) => (parts) => new Driver(parts, { Recovery: Mistaken });

/** The driver's accesses pass through `changes`, which is given the real bus. */
const withMmio = (changes) => (parts) => {
  const { mmio } = parts;
  const plain = Object.fromEntries(['read', 'write', 'submit', 'delay'].map((name) => [name, mmio[name].bind(mmio)]));
  return new Driver({ ...parts, mmio: { ...plain, ...changes(mmio) } });
};

/** At each start the driver remembers only what `recall` leaves of its history. */
const recalling = (recall) => (parts) => {
  const { store, now } = parts.ledger;
  const load = () => ({ stored: { ...store.load().stored, ...recall }, waiting: [] });
  const forgetful = Object.assign(Object.create(store), { load });
  return new Driver({ ...parts, ledger: new Ledger(forgetful, now) });
};

/** Clears the flags of the PIPE_CONTROL that comes before the kernel, or of the one after it. */
const withoutFlush = (side: 'before' | 'after') =>
  withMmio((mmio) => ({
    submit(batch) {
      const at = side === 'before' ? batch.indexOf(PIPE_CONTROL) : batch.lastIndexOf(PIPE_CONTROL);
      expect(at < 0 || (batch[at + 1] & DC_FLUSH) !== 0).toBe(true);
      mmio.submit(batch.includes(PRIMITIVE) ? batch.with(at + 1, 0) : batch);
    },
  }));

/** These rules hold for any driver, so they must bite with no look at the details of our own history. */
describe('any driver is caught if it', () => {
  const MISTAKES = {
    'refuses every job': [
      'job-given-up',
      (parts) => Object.assign(new Driver(parts), { submit: (job) => job.finish(false) }),
    ],
    'gives up a job that one error has killed': [
      'job-given-up',
      (parts) => {
        const driver = new Driver(parts);
        const requeue = driver.jobs.requeue.bind(driver.jobs);
        driver.jobs.requeue = () => [requeue(), driver.jobs.abandon()][0];
        return driver;
      },
    ],
    "gives up a job for its neighbour's errors": [
      'job-given-up',
      (parts) => {
        const driver = new Driver(parts);
        const { jobs } = driver;
        Object.defineProperty(jobs, 'next', {
          get: () => (jobs.running.length < 3 ? jobs.waiting[0]?.job : undefined),
        });
        return driver;
      },
    ],
    'resets whenever its jobs are done': [
      'needless-reset',
      subclass(
        class extends Driver {
          override onInterrupt() {
            super.onInterrupt();
            if (this.jobs.idle) this.recovery.reset('render');
            this.feed();
          }
        },
      ),
    ],
    'resets twice for each error': [
      'needless-reset',
      withEngine(
        class extends Engine {
          override reset(kind) {
            return super.reset(kind) && super.reset(kind);
          }
        },
      ),
    ],
    "ignores the host's request for a reset": [
      'reset-not-made',
      (parts) => Object.assign(new Driver(parts), { reset() {} }),
    ],
    'loses its counts when it restarts': ['not-top-two', recalling({ counts: [], spares: [] })],
    'forgets which rows had the spares when it restarts': ['spare-churned', recalling({ spares: [] })],
    'gives a spare to the newer of two rows that tie': [
      'spare-churned',
      (parts) => {
        const policy = (counts, remaps) => {
          const [first, second] = topTwo(counts, remaps);
          const { rows, failed } = counts;
          const ties = failed !== null && failed !== first && rows.get(second)?.count === rows.get(failed).count;
          return [first, ties ? failed : second];
        };
        return new Driver({ ...parts, ledger: new Ledger(parts.ledger.store, parts.ledger.now, { policy }) });
      },
    ],
    'looks at the latch only while it has jobs running': [
      'error-lost',
      subclass(
        class extends Driver {
          override onInterrupt() {
            if (this.jobs.idle) this.engine.maskParity();
            if (this.jobs.idle) this.engine.takeInterrupts();
            else super.onInterrupt();
          }
        },
      ),
    ],
    'switches context, and clears the latch, with no look at it first': [
      'not-top-two',
      subclass(
        class extends Driver {
          override submit(job) {
            if (this.jobs.idle && !this.wedged && this.renewContext(job.context)) this.freshContexts.add(job.context);
            super.submit(job);
          }
        },
      ),
    ],
    'trusts an idle GPU to have no error when the host wants a reset': [
      'error-lost',
      subclass(
        class extends Driver {
          override quiesce() {
            if (!this.jobs.idle) super.quiesce();
          }
        },
      ),
    ],
    'lets the power go while its jobs still run': [
      'not-quiesced',
      subclass(
        class extends Driver {
          override quiesce() {
            this.retire();
          }
        },
      ),
    ],
    'does not wait for a reset': [
      'job-given-up',
      withMmio((mmio) => ({ read: (offset) => (offset === GDRST ? 0 : mmio.read(offset)) })),
    ],
    'never falls back to a full reset': [
      'no-full-reset',
      withEngine(
        class extends Engine {
          override reset(kind) {
            this.write({ offset: GDRST }, kind === 'full' ? 1 : 2);
            return this.awaitReset(10e6) ? kind : null;
          }
        },
      ),
    ],
    "does not flush a job's output": ['corrupt-job-accepted', withoutFlush('after')],
    'does not flush before it changes the allocation': ['allocation-without-flush', withoutFlush('before')],
    'does not restore the allocation after a reset': [
      'wrong-allocation',
      withMmio((mmio) => ({ write: (offset, value) => offset === L3CNTLREG2 || mmio.write(offset, value) })),
    ],
    'counts an error, and leaves it in the latch': [
      'error-left-latched',
      withRecovery(
        class extends ParityRecovery {
          override recover(foundBy) {
            let raw = 0;
            this.whileUngated(() => {
              raw = this.engine.read({ offset: L3CDERRST1 });
              const error = { bank: (raw >> 11) & 3, subbank: (raw >> 8) & 7, row: raw >> 14 };
              if (raw & 0x2000) this.commit(error, raw, foundBy);
            });
            if (raw & 0x2000) this.engine.maskParity();
            return false;
          }
        },
      ),
      // No job may meet the error, or that job's fate would be named first.
      'aimed: 0\nprovoked: 1\nidleErrors: 0',
    ],
    'does not program the remaps after a sudden loss of power': [
      'remap-not-restored',
      (parts, gpu) => {
        const driver = new Driver(parts);
        // Only a loss of power closes the path, and only a sudden one comes with a new driver.
        const lostPower = gpu.clock.now > 0 && gpu.registers.read(0x4401c) === 0;
        if (lostPower) driver.recovery.remaps = () => [];
        return driver;
      },
    ],
    'counts an error again when it was killed between the commit and the reset': [
      'event-without-error',
      withEngine(
        class extends Engine {
          override writeTicket() {}
        },
      ),
    ],
    'never commits its transaction': [
      'error-lost',
      (parts) => {
        parts.ledger.store.database.exec('SAVEPOINT never_released');
        return new Driver(parts);
      },
    ],
  };

  test.each(Object.entries(MISTAKES))('%s', async (_, [rule, build, profile]) => {
    const request = profile ? { profileName: temporaryFile('p.yaml', profile) } : {};
    expect(await rulesBrokenBy(build, request, { outside: true })).toEqual([rule]);
  });

  test.each(Object.entries(MISTAKES))('%s, by verify too', async (_, [, build]) => {
    expect((await verified({ build, outside: true })).violations).toHaveLength(1);
  });

  test("takes a dead driver's last job for its own, though that needs the hostile profile", async () => {
    const build = (parts) => {
      const driver = new Driver(parts);
      driver.jobs.continueFrom = () => {};
      return driver;
    };
    expect(await rulesBrokenBy(build, { profileName: 'hostile' }, { outside: true })).toEqual(['job-accepted-early']);
    expect((await verified({ build, outside: true }, { situations: ['jobs'] })).violations).toHaveLength(1);
  });
});

describe('our own driver is caught if it', () => {
  const withLedger = (changes) => (parts) => {
    Object.assign(parts.ledger, changes(parts.ledger));
    return new Driver(parts);
  };

  test.each([
    [
      'leaves `render` in an event when no reset worked',
      withLedger((ledger) => {
        const amendReset = ledger.amendReset.bind(ledger);
        return { amendReset: (reset) => amendReset(reset ?? 'render') };
      }),
    ],
    [
      "counts the host's reset before it is made",
      subclass(
        class extends Driver {
          override reset(kind) {
            this.parts.ledger.countReset();
            super.reset(kind);
          }
        },
      ),
    ],
    [
      'stores each error of a spare twice',
      withLedger((ledger) => {
        ledger.store.database.exec(`
          CREATE TRIGGER IF NOT EXISTS twice AFTER UPDATE OF errors ON spares
          BEGIN UPDATE spares SET errors = errors + 1 WHERE (bank, subbank, spare) = (new.bank, new.subbank, new.spare); END`);
        return {};
      }),
    ],
    [
      'reports a remap that is not in the register',
      (parts) => new Driver({ ...parts, onRecovery: (recovery) => parts.onRecovery({ ...recovery, remap: 0 }) }),
    ],
  ])('%s', async (_, build) => {
    expect(await rulesBrokenBy(build)).toEqual(['false-claim']);
  });

  test('does not back off from a job that is killed again and again', async () => {
    const build = (parts) => new Driver({ ...parts, setAlarm: (ns) => parts.setAlarm(Math.min(ns, 1e6)) });
    expect(await rulesBrokenBy(build)).toEqual(['wrong-pause']);
  });

  test('leaves out the workaround in L3CNTLREG1', async () => {
    const build = withMmio((mmio) => ({ write: (offset, value) => offset === 0xb01c || mmio.write(offset, value) }));
    expect(await rulesBrokenBy(build)).toEqual(['advice-ignored']);
  });

  test('drops the errors that came while the history refused writes', async () => {
    expect(await rulesBrokenBy(withLedger(() => ({ catchUp: () => false })))).toEqual(['error-lost']);
  });
});
