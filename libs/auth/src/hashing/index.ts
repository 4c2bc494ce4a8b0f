export { HasherBusyError, UnhashablePasswordError } from './errors.js';
export type { HasherOptions, LegacyEntry } from './options.js';
export { PasswordHasher } from './password-hasher.js';
export type { HashInspection, StoredPassword, VerifyResult } from './results.js';
export type { HashScheme } from './scheme.js';
