import { hexDigest, isHex, rawDigest } from '../encoding.js';
import { prefixed, type Scheme } from '../scheme.js';

const mysql41 = prefixed('mysql41', '*', (hex) => {
  if (!isHex(hex, 40)) return undefined;
  return {
    // With its star, this is also the digest of the recipe that spells out the same format.
    digest: `*${hex.toLowerCase()}`,
    derive: (password) => `*${hexDigest('sha1', rawDigest('sha1', password))}`,
    blank: () => `*${'0'.repeat(40)}`,
  };
});

/** MySQL's hash before 4.1. Only the low 31 bits of each half are kept, so 32-bit sums do. */
function oldPassword(password: Buffer): string | null {
  const bytes = password.filter((byte) => byte !== 0x20 && byte !== 0x09);
  if (bytes.length === 0) return null;
  let first = 1_345_345_333;
  let second = 0x12345671;
  let sum = 7;
  for (const byte of bytes) {
    first ^= Math.imul((first & 63) + sum, byte) + (first << 8);
    second = (second + ((second << 8) ^ first)) | 0;
    sum += byte;
  }
  return [first, second].map((half) => (half & 0x7fffffff).toString(16).padStart(8, '0')).join('');
}

const mysqlOldPassword: Scheme = {
  name: 'mysql-old-password',
  needsEntry: true,
  read({ hash }) {
    if (!isHex(hash, 16)) return undefined;
    return {
      digest: hash.toLowerCase(),
      derive: oldPassword,
      // The usual password may have spaces that this login left out.
      exact: () => false,
      blank: () => '0'.repeat(16),
    };
  },
};

export const mysqlSchemes: Scheme[] = [mysql41, mysqlOldPassword];
