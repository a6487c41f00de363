import { expect, test } from 'vitest';
import { l3dpf, temporaryFile } from '../support/command.js';
import { startDaemon } from '../support/daemon.js';

/** What Node does for a user with no HOME and no passwd entry. The system tests have a real one. */
function homeless() {
  const stub = temporaryFile(
    'homeless.cjs',
    `const os = require('node:os');
    os.homedir = os.userInfo = () => { throw new Error('uv_os_homedir returned ENOENT'); };
    require('node:module').syncBuiltinESMExports();`,
  );
  return { NODE_OPTIONS: `--require ${stub}`, XDG_STATE_HOME: '' };
}

test('a user with no home needs only a state folder, and is told so', async () => {
  const env = homeless();
  const { stateDir } = await startDaemon({ env });
  const unset = { env: { ...env, L3DPF_STATE_DIR: '' } };
  expect(await l3dpf(['rows', '--state-dir', stateDir], unset)).toMatchObject({ status: 0 });
  expect(await l3dpf(['rows'], unset)).toMatchObject({ status: 2, stderr: expect.stringContaining('use --state-dir') });
});
