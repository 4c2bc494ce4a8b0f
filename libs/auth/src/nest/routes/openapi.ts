import { STATUS_CODES } from 'node:http';

/** The keys that @nestjs/swagger reads. Setting them needs no import of it. */
const KEYS = {
  operation: 'swagger/apiOperation',
  parameters: 'swagger/apiParameters',
  responses: 'swagger/apiResponse',
  consumes: 'swagger/apiConsumes',
  security: 'swagger/apiSecurity',
  tags: 'swagger/apiUseTags',
};

export type Schema = Record<string, unknown>;

export const FORM = 'application/x-www-form-urlencoded';
export const string: Schema = { type: 'string' };
export const password: Schema = { type: 'string', format: 'password' };

export function object(
  required: Record<string, Schema>,
  optional: Record<string, Schema> = {},
): Schema {
  const properties = { ...required, ...optional };
  return { type: 'object', required: Object.keys(required), properties };
}

export function arrayOf(items: Schema): Schema {
  return { type: 'array', items };
}

export const ERROR = object({
  statusCode: { type: 'integer' },
  message: string,
  error: string,
  code: string,
});

export interface Operation {
  readonly summary: string;
  readonly body?: Schema;
  /** Default: JSON and forms. */
  readonly consumes?: readonly string[];
  readonly status: number;
  readonly answer?: Schema;
  /** Beside the 503 that any route may give. */
  readonly errors: readonly number[];
  /** Whether it needs a logged-in caller. */
  readonly guarded?: boolean;
}

export interface Mounting {
  readonly tag: string;
  /** Whether a bearer token opens the guarded operations. */
  readonly bearer: boolean;
}

/** Describes one handler of a controller to @nestjs/swagger. */
export function describeOperation(
  handler: object,
  { summary, body, consumes, status, answer, errors, guarded }: Operation,
  { tag, bearer }: Mounting,
): void {
  const response = (code: number, schema?: Schema): [number, object] => [
    code,
    { description: STATUS_CODES[code], ...(schema && { schema }) },
  ];
  const refusals = [...(guarded ? [401] : []), ...errors, 503];
  const metadata: Partial<Record<keyof typeof KEYS, unknown>> = {
    operation: { summary },
    tags: [tag],
    responses: Object.fromEntries([
      response(status, answer),
      ...refusals.map((code) => response(code, ERROR)),
    ]),
    // The name that DocumentBuilder.addBearerAuth() gives its scheme.
    security: guarded && bearer ? [{ bearer: [] }] : undefined,
    parameters: body && [{ in: 'body', type: String, required: true, schema: body }],
    consumes: body && (consumes ?? ['application/json', FORM]),
  };
  for (const [name, value] of Object.entries(metadata)) {
    if (value) Reflect.defineMetadata(KEYS[name as keyof typeof KEYS], value, handler);
  }
}
