// The userPassword values of OpenLDAP, whose labels are in any case.
import { NO_SALT } from '../columns.js';
import { digestSizes, fromBase64, hexDigest } from '../encoding.js';
import { foreign, type Scheme, type Verdict } from '../scheme.js';
import { readBcrypt } from './bcrypt.js';
import { cryptSchemes, readDesCrypt } from './crypt.js';

function labelled(label: string, read: (rest: string) => Verdict): Scheme {
  const prefix = `{${label}}`;
  return {
    name: `ldap-${label.toLowerCase()}`,
    prefixes: ['{'],
    read: ({ hash }) =>
      hash.slice(0, prefix.length).toUpperCase() === prefix
        ? (read(hash.slice(prefix.length)) ?? 'malformed')
        : undefined,
  };
}

function digest(label: string, algorithm: string, salted: boolean): Scheme {
  const size = digestSizes.get(algorithm)!;
  return labelled(label, (rest) => {
    const bytes = fromBase64(rest);
    if (!bytes || (salted ? bytes.length <= size : bytes.length !== size)) return undefined;
    const salt = bytes.subarray(size);
    return {
      digest: bytes.toString('hex', 0, size),
      derive: (password) => hexDigest(algorithm, password, salt),
      blank: () => `{${label}}${Buffer.concat([Buffer.alloc(size), salt]).toString('base64')}`,
    };
  });
}

const crypt = labelled('CRYPT', (hash) => {
  if (/^[!*]/.test(hash)) return 'unusable';
  const inner =
    foreign(readBcrypt(hash)) ??
    readDesCrypt(hash) ??
    cryptSchemes.map((scheme) => scheme.read({ hash, salt: NO_SALT })).find(Boolean);
  if (typeof inner !== 'object' || !inner.blank) return inner;
  return { ...inner, blank: () => `{CRYPT}${inner.blank!()}` };
});

export const ldapSchemes: Scheme[] = [
  digest('MD5', 'md5', false),
  digest('SMD5', 'md5', true),
  digest('SHA', 'sha1', false),
  digest('SSHA', 'sha1', true),
  digest('SHA256', 'sha256', false),
  digest('SSHA256', 'sha256', true),
  digest('SHA512', 'sha512', false),
  digest('SSHA512', 'sha512', true),
  crypt,
];
