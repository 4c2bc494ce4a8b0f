import { fromBase64, rawDigest } from '../encoding.js';
import { readPbkdf2 } from '../kdf.js';
import { prefixed, type Scheme } from '../scheme.js';

/** Base64 of a zero byte, 16 bytes of salt and a key of 32. */
const V2_FORMAT = /^A[A-P][+/0-9A-Za-z]{64}==$/;

const identityV2: Scheme = {
  name: 'aspnet-identity-v2',
  prefixes: ['A'],
  read({ hash }) {
    const bytes = V2_FORMAT.test(hash) ? fromBase64(hash) : undefined;
    return (
      bytes && readPbkdf2('sha1', 1000, { salt: bytes.subarray(1, 17), key: bytes.subarray(17) })
    );
  },
};

const V3_HEADER_BYTES = 13;
const V3_ALGORITHMS = ['sha1', 'sha256', 'sha512'];

/** The prefix is a one, and the high bytes of the algorithm's number. */
const identityV3 = prefixed('aspnet-identity-v3', 'AQAAAA', (_, hash) => {
  const bytes = hash.length % 4 === 0 ? fromBase64(hash) : undefined;
  if (!bytes || bytes.length < V3_HEADER_BYTES) return undefined;
  const saltEnd = V3_HEADER_BYTES + bytes.readUInt32BE(9);
  return readPbkdf2(V3_ALGORITHMS[bytes.readUInt32BE(1)] ?? '', bytes.readUInt32BE(5), {
    salt: bytes.subarray(V3_HEADER_BYTES, saltEnd),
    key: bytes.subarray(saltEnd),
  });
});

const membership: Scheme = {
  name: 'aspnet-membership-sha1',
  needsEntry: true,
  usesSalt: true,
  read(row) {
    if (!/^[+/0-9A-Za-z]{27}=$/.test(row.hash)) return undefined;
    const salt = fromBase64(row.salt.toString());
    if (!salt) return 'malformed';
    return {
      digest: row.hash,
      derive: (password) =>
        rawDigest('sha1', salt, Buffer.from(password.toString(), 'utf16le')).toString('base64'),
      blank: () => `${'A'.repeat(27)}=`,
    };
  },
};

export const aspnetSchemes: Scheme[] = [identityV2, identityV3, membership];
