// The mistakes that recipe.c can make, each with a situation of `verify` that shows it and the rule that it breaks.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const SOURCE = fileURLToPath(new URL('./recipe.c', import.meta.url));

export function compileRecipe(folder: string) {
  const program = join(folder, 'recipe');
  execFileSync('cc', ['-O1', '-Wall', '-Werror', '-o', program, SOURCE]);
  return program;
}

export const MISTAKES = {
  'takes-row-0-for-none': ['first-and-last', 'not-top-two'],
  'does-not-count-errors-in-spares': ['every-ranking', 'not-top-two'],
  'wraps-counts-at-256': ['counts-past-255', 'not-top-two'],
  'caps-counts-at-255': ['counts-past-255', 'not-top-two'],
  'always-evicts-spare-1': ['every-ranking', 'not-top-two'],
  'evicts-on-a-tie': ['error-in-third-row', 'spare-churned'],
  'stores-the-other-spare': ['error-in-spare', 'wrong-spare'],
  'stores-spare-0-for-both': ['error-in-spare', 'wrong-spare'],
  'stores-no-spare': ['error-in-spare', 'wrong-spare'],
  'recalls-512-rows': ['long-history', 'not-top-two'],
  'recalls-no-counts': ['every-ranking', 'not-top-two'],
  'recalls-the-oldest-note': ['first-and-last', 'not-top-two'],
  'recalls-a-wrong-ticket': ['error-in-spare', 'event-without-error'],
  'keeps-the-context-over-a-reset': ['error-in-job', 'wrong-context'],
  'gives-up-after-two-resets': ['many-failing-resets', 'job-given-up'],
  'never-tries-a-full-reset': ['many-failing-resets', 'no-full-reset'],
  'sleeps-through-a-reset': ['slow-resets', 'job-stranded'],
  'leaves-out-the-last-sub-bank': ['first-and-last', 'not-top-two'],
  'has-an-8-bit-ticket': ['counts-past-255', 'error-lost'],
  'has-no-ticket': ['error-when-idle', 'event-without-error'],
  'compares-rows-and-not-tickets': ['error-in-spare', 'error-lost'],
  'writes-the-ticket-after-the-store': ['error-when-idle', 'event-without-error'],
  'decodes-one-bank-bit': ['error-when-idle', 'error-lost'],
  'decodes-ten-row-bits': ['first-and-last', 'error-lost'],
  'clears-an-empty-latch': ['error-at-job-end', 'corrupt-job-accepted'],
  'clears-the-latch-before-the-store': ['error-when-idle', 'error-lost'],
  'stores-during-the-reset': ['error-when-idle', 'error-lost'],
  'restores-one-sub-bank': ['jobs', 'not-top-two'],
  'counts-kills-across-jobs': ['killed-job', 'job-given-up'],
  'reads-the-latch-before-the-end': ['error-at-job-end', 'corrupt-job-accepted'],
  'takes-any-event-for-the-end': ['jobs', 'corrupt-job-accepted'],
  'trusts-the-interrupt': ['error-in-job', 'spoiled-job-accepted'],
  'runs-in-no-context': ['jobs', 'wrong-context'],
  'runs-in-one-context': ['jobs', 'wrong-context'],
  'keeps-old-remaps': ['error-in-saved-context', 'not-top-two'],
  'clears-a-restored-error-by-mmio': ['error-in-saved-context', 'event-without-error'],
  'keeps-a-restored-error': ['error-in-saved-context', 'event-without-error'],
  'keeps-stale-textures': ['every-allocation', 'corrupt-job-accepted'],
  'ignores-l3sqcreg1': ['jobs', 'wrong-allocation'],
  'ignores-l3cntlreg3': ['jobs', 'wrong-allocation'],
  'keeps-the-allocation-over-a-reset': ['error-in-job', 'wrong-allocation'],
  'does-not-flush-the-output': ['jobs', 'corrupt-job-accepted'],
  'gives-up-after-4-runs': ['killed-job', 'job-given-up'],
  'never-gives-up': ['killed-job', 'driver-flooded'],
  'does-not-poll-before-a-switch': ['error-before-job', 'not-top-two'],
  'waits-too-little-for-a-job': ['long-job', 'not-quiesced'],
  'keeps-the-context-over-a-power-cycle': ['host-events', 'wrong-context'],
  'enables-interrupts-once': ['power-cycle', 'job-stranded'],
  'takes-over-without-waiting': ['takeover', 'not-top-two'],
  'takes-over-by-a-reset': ['takeover', 'error-lost'],
  'takes-over-without-a-poll': ['takeover-on-error', 'error-lost'],
  'takes-over-a-stuck-gpu-as-it-is': ['many-failing-resets', 'job-stranded'],
  'resets-under-a-job': ['host-reset', 'error-lost'],
  'resets-over-an-error': ['host-events', 'error-lost'],
  'always-resets-the-render-engine': ['host-events', 'reset-not-made'],
  'assumes-two-banks': ['error-when-idle', 'not-top-two'],
  'drops-its-jobs-at-power-up': ['power-cycle', 'job-stranded'],
  'queues-8-jobs': ['many-jobs', 'job-stranded'],
  'never-acknowledges': ['jobs', 'interrupt-not-served'],
  'quiesces-without-waiting': ['power-cycle', 'not-quiesced'],
  'quiesces-over-an-error': ['power-cycle', 'error-lost'],
  'starts-a-job-in-a-quiesce': ['power-cycle', 'not-quiesced'],
};
