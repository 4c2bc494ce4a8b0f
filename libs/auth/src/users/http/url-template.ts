import { ConfigError, unknownName } from '../../support/options.js';

const PLACEHOLDER = /\{(\w*)\}/g;

export function checkUrl(owner: string, template: string, placeholders: readonly string[]): void {
  // A placeholder in the host would let a client choose where its password goes.
  if (!/^https?:\/\/[^/?#{}@\\]+([/?]|$)/.test(template) || !URL.canParse(template)) {
    throw new ConfigError(
      `${owner}: "url" must be a whole http(s) URL with a fixed host. Put credentials in "headers".`,
    );
  }
  for (const [, name] of template.matchAll(PLACEHOLDER)) {
    if (!placeholders.includes(name!)) {
      throw unknownName(`${owner}: "url" cannot hold the placeholder`, name!, placeholders);
    }
  }
}

/** `null` for a value that no escaping keeps inside its segment: URLs resolve `%2e%2e` as well. */
export function fillUrl(template: string, values: object): URL | null {
  let fits = true;
  const url = template.replace(PLACEHOLDER, (_, name: string) => {
    const value: unknown = Reflect.get(values, name);
    fits &&= typeof value === 'string' && !/^\.{0,2}$/.test(value);
    return encodeURIComponent(String(value));
  });
  return fits ? new URL(url) : null;
}
