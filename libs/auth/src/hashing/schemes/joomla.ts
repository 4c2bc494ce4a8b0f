import { hexDigest } from '../encoding.js';
import type { Scheme } from '../scheme.js';
import { readHexDigest } from './hex-digest.js';

/** `md5(password . salt):salt`. The oldest rows have no salt. */
export const joomlaScheme: Scheme = {
  name: 'joomla-md5',
  needsEntry: true,
  read({ hash }) {
    const [, hex = '', tail = ''] = /^(\w+)(:[^:]{0,64})?$/.exec(hash) ?? [];
    return readHexDigest('md5', { hex, tail }, (password) =>
      hexDigest('md5', password, tail.slice(1)),
    );
  },
};
