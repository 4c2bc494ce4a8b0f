export const EXIT = {
  ok: 0,
  /** The command ran, and its answer is no. */
  no: 1,
  /** It could not run: a wrong option, an unreadable source, a database error. */
  trouble: 2,
} as const;

/** Ends the command with a message that names the fix. */
export class CliError extends Error {
  constructor(
    message: string,
    readonly exitCode: number = EXIT.trouble,
  ) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  // Node reports a refused connection to a host with two addresses as an error with no message.
  if (error instanceof AggregateError) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}
