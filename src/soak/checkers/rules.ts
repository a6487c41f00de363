// The rules that a soak holds a driver to: the checkers' own, and every rule of the GPU's monitor.
import { RULES as MONITOR_RULES } from '../../gpu/monitor.js';

export const RULES = {
  'corrupt-job-accepted': 'a job was accepted with wrong output, and no fault beyond parity explains it',
  'spoiled-job-accepted': 'a job was accepted though parity had caught an error in its last run',
  'job-accepted-early': 'a job was accepted or given up while a run of it was unfinished or still queued',
  'job-stranded': 'the GPU and the driver went idle with a job neither accepted nor given up',
  'job-given-up': 'a job was given up that could have been finished',
  'not-quiesced': 'the driver started work before a power cycle, or let the power go while work was running',
  'wrong-context': "a kernel started in another context than its job's, or in none",
  'wrong-allocation': "a kernel started under another allocation than its job's",
  'error-lost': 'a latched error did not become an event',
  'event-without-error': 'an event was stored that no newly latched error accounts for',
  'wrong-spare': 'an error was stored with another SPARE than the one that was serving its row',
  'counts-differ': "a row's lifetime count is not the number of its events",
  'not-top-two': "work ran while a remap register did not hold its sub-bank's top two rows",
  'spare-churned': 'a row lost its spare to a row with an equal count',
  'needless-reset': 'the driver asked for a reset that nothing had caused',
  'reset-not-made': 'the host asked for a reset, and the driver did not',
  'no-full-reset': 'render resets kept failing, and the driver never tried a full one',
  'error-left-latched': 'the driver went idle with an error still in the latch',
  'parity-interrupt-off': 'the driver went idle while a parity error could not raise the interrupt line',
  'false-claim': 'the history or a report of a recovery says something that did not happen',
  'false-verdict': "a sub-bank's health has no ground in its errors",
  'wrong-pause': 'work ran sooner or later than the back-off promises',
  'advice-ignored': "the driver did something that the GPU's monitor advises against",
  'resets-go-on': 'a sub-bank that its spares could repair kept causing resets after faults had stopped',
  'failing-not-reported': 'a sub-bank beyond repair was not reported as failing',
  'outcomes-do-not-add-up': 'the outcomes are not as many as the faults',
  crash: 'the driver or the simulator threw an error, or never finished',
  'driver-exited': 'the outside driver ended by itself',
  'driver-hung': 'the outside driver stopped answering',
  'interrupt-not-served': 'the outside driver left the interrupt line high, event after event',
  'driver-flooded': 'the outside driver sent more than any driver needs to',
  'bad-request': 'the outside driver sent a line that is no request of the protocol',
  ...MONITOR_RULES,
} as const;

export type Rule = keyof typeof RULES;

/** How a checker says that a rule is broken. */
export type ReportViolation = (rule: Rule, detail: string) => void;

/** How a driver's wrapper says so. It unwinds the driver too. */
export class RuleBroken extends Error {
  constructor(
    readonly rule: Rule,
    detail: string,
  ) {
    super(detail);
  }
}
