/**
 * Too many hashes are waiting. The password was not checked, so ask the client to try again.
 *
 * @example
 * if (error instanceof HasherBusyError) response.status(503).set('Retry-After', '1').end();
 */
export class HasherBusyError extends Error {
  override readonly name = 'HasherBusyError';
  readonly code = 'hasher_busy';

  constructor() {
    super('The hashing queue is full. Try again, or raise "concurrency" or "maxQueue".');
  }
}

/**
 * A new password that could not be checked in full later, such as 73 bytes under bcrypt.
 * The message is safe to show to the user.
 *
 * @example
 * if (error instanceof UnhashablePasswordError) throw new BadRequestException(error.message);
 */
export class UnhashablePasswordError extends Error {
  override readonly name = 'UnhashablePasswordError';
  readonly code = 'unhashable_password';
}
