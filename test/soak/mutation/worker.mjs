// Runs one device at a time with one mutant switched on, and tells the rule that it broke and all that it did.
import { createHash } from 'node:crypto';
import { pathToFileURL } from 'node:url';
import { parentPort, workerData } from 'node:worker_threads';

/** A mutant that is met this often in one device is in an endless loop. */
const MOST_HITS = 3e6;

const stryker = { activeMutant: workerData.mutant, mutantCoverage: { static: {}, perTest: {} } };
globalThis.__stryker__ = stryker;
const load = (path) => import(pathToFileURL(`${workerData.folder}/dist/${path}.js`));
const { scramble } = await load('gpu/random');
const { planCampaign } = await load('soak/campaign');
const { runSchedule } = await load('soak/device-run');
const { DRIVERS } = await load('soak/drivers/drivers');
const { scheduleFor } = await load('soak/fault-schedule');
const campaign = await planCampaign(workerData.campaign);

/** The behaviour is every step with its time, every batch, every report of a recovery, and the history's bytes. */
function run({ driver, device }) {
  const hash = createHash('sha256');
  let steps = 0;
  const listener = (step, nowNs) => {
    steps = scramble(steps ^ (nowNs % 2 ** 32));
    if (step.kind === 'batch') for (const dword of step.dwords) steps = scramble(steps ^ dword);
  };
  const build = (parts) => {
    const onRecovery = (recovery) => {
      hash.update(JSON.stringify(recovery));
      parts.onRecovery(recovery);
    };
    const kill = () => hash.update(parts.ledger.store.database.serialize());
    return Object.assign(DRIVERS[driver].build({ ...parts, onRecovery }), { kill });
  };
  const { violations, checksum } = runSchedule(
    scheduleFor(campaign, device),
    { ...DRIVERS[driver], build },
    { device, listener },
  );
  return { rule: violations[0]?.rule, behaviour: hash.update(`${checksum} ${steps}`).digest('hex') };
}

parentPort.on('message', ({ mutant, ...task }) => {
  Object.assign(stryker, { activeMutant: mutant, currentTestId: 'device', hitCount: 0, hitLimit: MOST_HITS });
  stryker.mutantCoverage.perTest = {};
  const result = run(task);
  const { static: atLoad, perTest } = stryker.mutantCoverage;
  parentPort.postMessage(
    mutant ? result : { ...result, met: Object.keys(perTest.device), atLoad: Object.keys(atLoad) },
  );
});
