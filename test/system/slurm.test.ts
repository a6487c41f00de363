// The Slurm recipe under a real Slurm, in a network namespace of its own. Needs root, and Debian's slurmctld, slurmd,
// slurm-client, munge and iproute2.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { l3dpfJson, MAIN, ROOT, temporaryFolder } from '../support/command.js';
import { eventually } from '../support/daemon.js';

const RECIPE = join(ROOT, 'deploy/soak/slurm.sbatch');
const CAMPAIGN = { SEED: '5', FAULTS: '900', SHARDS: '3' };

// Slurm cannot resolve even 127.0.0.1 until lo has a second address. The process namespace ends with this shell.
const CLUSTER = `
  set -e
  ip link set lo up
  ip address add 127.0.0.2/8 dev lo
  mungekey --create --keyfile=munge.key
  munged -F -f --key-file="$PWD/munge.key" --socket="$PWD/munge.socket" --pid-file=munge.pid --seed-file=munge.seed &
  until [ -S munge.socket ]; do sleep 0.1; done
  slurmctld -D &
  slurmd -D &
  echo up
  read -r _`;

function configuration(folder: string) {
  const [host] = hostname().split('.');
  return `
ClusterName=l3dpf
SlurmctldHost=${host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket=${folder}/munge.socket
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
StateSaveLocation=${folder}/controller
SlurmdSpoolDir=${folder}/node
SlurmctldPidFile=${folder}/slurmctld.pid
SlurmdPidFile=${folder}/slurmd.pid
NodeName=${host} NodeAddr=127.0.0.1 CPUs=6 RealMemory=4096
PartitionName=all Nodes=ALL Default=YES State=UP
`;
}

/** Gives a function that runs a Slurm command in the shared folder. */
async function startCluster(shared: string) {
  const folder = temporaryFolder();
  for (const name of ['bin', 'controller', 'node']) mkdirSync(join(folder, name));
  writeFileSync(join(folder, 'slurm.conf'), configuration(folder));
  writeFileSync(join(folder, 'bin/l3dpf'), `#!/bin/sh\nexec '${process.execPath}' '${MAIN}' "$@"\n`, { mode: 0o755 });
  const env = { SLURM_CONF: join(folder, 'slurm.conf'), PATH: `${folder}/bin:${process.env.PATH}:/usr/sbin:/sbin` };
  const namespaces = ['--net', '--pid', '--fork', '--kill-child', '--mount-proc'];
  const cluster = spawn('unshare', [...namespaces, 'sh', '-c', CLUSTER], { cwd: folder, env });
  const ended = once(cluster, 'close');
  onTestFinished(async () => {
    cluster.stdin.end();
    await ended;
  });
  let log = '';
  cluster.stderr.on('data', (text) => {
    log += text;
  });
  await Promise.race([once(cluster.stdout, 'data'), ended.then(() => Promise.reject(new Error(log)))]);
  const slurm = (words: string[], more = {}) => {
    const options = { cwd: shared, env: { ...env, ...CAMPAIGN, ...more }, encoding: 'utf8' } as const;
    return execFileSync('nsenter', [`--net=/proc/${cluster.pid}/ns/net`, ...words], options).trim();
  };
  await eventually(() => slurm(['sinfo', '--noheader', '--format=%t']) === 'idle', 'the node');
  return slurm;
}

test('an array with a shard that is killed and run again merges to the result of one process', async () => {
  const shared = temporaryFolder();
  const slurm = await startCluster(shared);
  const finished = () => eventually(() => slurm(['squeue', '--noheader']) === '', 'the queue to empty');
  const merge = async (after: string) => {
    const command = 'l3dpf soak merge shard-*.json --out soak.json';
    slurm(['sbatch', `--dependency=afterany:${after}`, '--output=merge.log', '--wrap', command]);
    await finished();
    return readFileSync(join(shared, 'merge.log'), 'utf8');
  };

  // So many faults that shard 2 is sure to be at work when it is killed.
  const doomed = slurm(['sbatch', '--parsable', '--array=2', RECIPE], { FAULTS: '1000000000' });
  const others = slurm(['sbatch', '--parsable', '--array=1,3', RECIPE]);
  await eventually(() => slurm(['squeue', '--noheader', `--jobs=${doomed}`, '--format=%T']) === 'RUNNING', 'shard 2');
  slurm(['scancel', '--batch', '--signal=KILL', doomed]);
  expect(await merge(`${doomed}:${others}`)).toMatch(/shard 2 of 3 is missing/);
  expect(existsSync(join(shared, 'soak.json'))).toBe(false);

  const log = await merge(slurm(['sbatch', '--parsable', '--array=2', RECIPE]));
  const whole = await l3dpfJson(['soak', '--seed', CAMPAIGN.SEED, '--faults', CAMPAIGN.FAULTS]);
  expect(log).toContain(`Digest ${whole.digest}`);
  expect(JSON.parse(readFileSync(join(shared, 'soak.json'), 'utf8'))).toEqual(whole);
}, 300_000);
