import {
  AndFilter,
  EqualityFilter,
  FilterParser,
  OrFilter,
  type Entry,
  type Filter,
  type SearchOptions,
} from 'ldapts';
import { ConfigError } from '../../support/options.js';
import type { LdapUser, LdapUsersOptions } from './options.js';

/** Their bytes are valid UTF-8 by chance at times, so the name must decide how they are read. */
const BINARY = ['objectGUID', 'objectSid', 'mS-DS-ConsistencyGuid', 'GUID'];

/** The searches for users, and the reading of their results. */
export class Entries {
  private readonly logins: readonly string[];
  private readonly id: string;
  private readonly isBinaryId: boolean;
  private readonly attributes: readonly string[];
  private readonly conditions: readonly Filter[];

  constructor({ login = 'uid', id = 'entryUUID', attributes, filter }: LdapUsersOptions) {
    this.logins = [login].flat();
    this.id = id;
    this.isBinaryId = BINARY.some((name) => sameName(name, id));
    this.attributes = attributes ?? ['cn', 'mail'];
    this.conditions = filter ? [parseFilter(filter)] : [];
  }

  /** Values go into the filter as data, never through its text, so nothing in them is syntax. */
  byLogin(value: string): SearchOptions {
    const filters = this.logins.map((attribute) => new EqualityFilter({ attribute, value }));
    return this.search(new OrFilter({ filters }));
  }

  /** `null` for an id that no entry can have. */
  byId(id: string): SearchOptions | null {
    if (this.isBinaryId && !/^([\da-f]{2})+$/.test(id)) return null;
    const value = this.isBinaryId ? Buffer.from(id, 'hex') : id;
    return this.search(new EqualityFilter({ attribute: this.id, value }));
  }

  read(entry: Entry): LdapUser {
    const rawOf = (name: string): (string | Buffer)[] =>
      Object.entries(entry).flatMap(([key, values]) =>
        sameName(key, name) ? [values].flat() : [],
      );
    const valuesOf = (name: string): string[] => rawOf(name).map((each) => each.toString('hex'));
    const [id, second] = rawOf(this.id);
    if (id === undefined || second !== undefined || Buffer.isBuffer(id) !== this.isBinaryId) {
      throw new Error(
        `${entry.dn} shows no single "${this.id}". Set "id" to a readable attribute that holds ` +
          'text, or to objectGUID for Active Directory.',
      );
    }
    const [username] = this.logins.flatMap(valuesOf);
    if (username === undefined)
      throw new Error(`${entry.dn} shows none of the "login" attributes.`);
    return {
      id: id.toString('hex'),
      dn: entry.dn,
      username,
      email: valuesOf('mail')[0],
      attributes: Object.fromEntries(this.attributes.map((name) => [name, valuesOf(name)])),
    };
  }

  private search(match: Filter): SearchOptions {
    return {
      scope: 'sub',
      filter: new AndFilter({ filters: [match, ...this.conditions] }),
      attributes: [...new Set([this.id, ...this.logins, ...this.attributes])],
      explicitBufferAttributes: BINARY,
      // Enough to tell one from several.
      sizeLimit: 2,
    };
  }
}

function parseFilter(filter: string): Filter {
  try {
    // ldapts closes an open list by itself, perhaps not where it was meant to end.
    if (filter.split('(').length !== filter.split(')').length) throw new Error('Unbalanced parens');
    // It also reads the escaped bytes of UTF-8 as Latin-1, so a negated filter would keep nobody out.
    const decoded = filter.replace(/(\\[89a-f][\da-f])+/gi, (bytes) =>
      new TextDecoder('utf-8', { fatal: true }).decode(
        Buffer.from(bytes.replaceAll('\\', ''), 'hex'),
      ),
    );
    return FilterParser.parseString(decoded);
  } catch (error) {
    throw new ConfigError(`ldapUsers: "filter" is malformed. ${(error as Error).message}`);
  }
}

function sameName(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}
