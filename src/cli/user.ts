import { userInfo } from 'node:os';

/** Who runs this command, for the record. The environment can say anything, so only a plain name is taken from it. */
export function userName(): string {
  const { SUDO_USER = '' } = process.env;
  const caller = /^[\w.@-]{1,64}$/.test(SUDO_USER) ? ` (sudo by ${SUDO_USER})` : '';
  try {
    return userInfo().username + caller;
  } catch {
    return `uid ${process.getuid?.()}${caller}`;
  }
}
