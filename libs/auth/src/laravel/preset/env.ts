import { ConfigError } from '../../support/options.js';

export type EnvValues = Readonly<Record<string, string | number | boolean | null | undefined>>;

const MAX_NESTING = 8;

/** Reads `.env` values as Laravel's `env()` does, whichever loader has been over them. */
export class LaravelEnv {
  constructor(private readonly values: EnvValues) {}

  /** `undefined` if it is not set, and empty for `null` and `empty`. */
  raw(name: string): string | undefined {
    const value = this.expanded(name, 0);
    return value !== undefined && /^(null|empty|\((null|empty)\))$/i.test(value) ? '' : value;
  }

  text(name: string): string | undefined {
    return this.raw(name) || undefined;
  }

  integer(name: string, min: number, max: number): number | undefined {
    const value = this.text(name);
    if (value === undefined) return undefined;
    if (/^\d+$/.test(value) && Number(value) >= min && Number(value) <= max) return Number(value);
    throw envError(`${name} must be a whole number from ${min} to ${max}.`);
  }

  flag(name: string): boolean | undefined {
    const value = this.text(name);
    if (value === undefined) return undefined;
    // As in PHP, any other word is true, "off" and "no" included.
    return !/^(false|\(false\)|0)$/i.test(value);
  }

  /** `APP_NAME` as `Str::slug` gives it. `instead` is what to set if that cannot be told. */
  slug(separator: '_' | '-', instead: string): string {
    const name = this.appName().normalize('NFD').replace(/\p{M}/gu, '');
    if (/\p{L}/u.test(name.replace(/[a-z]/gi, ''))) {
      throw envError(`APP_NAME has letters that Laravel transliterates. Set ${instead} as well.`);
    }
    const words = name
      .toLowerCase()
      .replaceAll('@', ' at ')
      .replace(/[^a-z\d\s_-]/g, '')
      .split(/[\s_-]+/);
    return words.filter(Boolean).join(separator);
  }

  /** `APP_NAME` as `Str::snake` gives it. */
  snake(): string {
    return this.appName()
      .replace(/(?:^|\s+)(.?)/g, (_, first: string) => first.toUpperCase())
      .replace(/(?<=.)(?=[A-Z])/g, '_')
      .toLowerCase();
  }

  private appName(): string {
    return this.raw('APP_NAME') ?? 'laravel';
  }

  /** Docker's `--env-file` keeps quotes, and few Node loaders fill in `${NAME}`. */
  private expanded(name: string, depth: number): string | undefined {
    const given = this.values[name];
    if (given === undefined) return undefined;
    const written = String(given).trim();
    const [, quote, inner] = /^(["'])(.*)\1(?:\s+#.*)?$/s.exec(written) ?? [];
    const value = inner ?? written.replace(/\s+#.*$/, '');
    if (quote === "'" || depth === MAX_NESTING) return value;
    return value.replace(
      /\$\{([\w.]+)\}/g,
      (whole, other: string) => this.expanded(other, depth + 1) ?? whole,
    );
  }
}

export function envError(message: string): ConfigError {
  return new ConfigError(`laravelPreset: ${message}`);
}
