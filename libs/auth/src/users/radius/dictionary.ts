import { isUtf8 } from 'node:buffer';
import { isIPv4 } from 'node:net';
import { ConfigError, unknownName } from '../../support/options.js';
import { MAX_VALUE_BYTES, joinAttributes, splitAttributes, type Attribute } from './packet.js';

const VENDOR_SPECIFIC = 26;

export interface AttributeSpec {
  type: number;
  /** The enterprise number, for a vendor's attribute. */
  vendor?: number;
  /** Default: `text`. */
  as?: 'text' | 'integer' | 'ipv4' | 'hex';
}

export type AttributeValue = string | number;

/** From RFC 2865 and RFC 2869. None of them holds a secret. */
const STANDARD: Record<string, AttributeSpec> = {
  'User-Name': { type: 1 },
  'NAS-IP-Address': { type: 4, as: 'ipv4' },
  'NAS-Port': { type: 5, as: 'integer' },
  'Service-Type': { type: 6, as: 'integer' },
  'Framed-Protocol': { type: 7, as: 'integer' },
  'Framed-IP-Address': { type: 8, as: 'ipv4' },
  'Framed-IP-Netmask': { type: 9, as: 'ipv4' },
  'Filter-Id': { type: 11 },
  'Reply-Message': { type: 18 },
  'Callback-Number': { type: 19 },
  'Framed-Route': { type: 22 },
  Class: { type: 25 },
  'Session-Timeout': { type: 27, as: 'integer' },
  'Idle-Timeout': { type: 28, as: 'integer' },
  'Called-Station-Id': { type: 30 },
  'Calling-Station-Id': { type: 31 },
  'NAS-Identifier': { type: 32 },
  'NAS-Port-Type': { type: 61, as: 'integer' },
  'Port-Limit': { type: 62, as: 'integer' },
  'Framed-Pool': { type: 88 },
};

/** Attributes by name. One that has no name here is dropped: it may be a key or a password. */
export class Dictionary {
  private readonly specs: ReadonlyMap<string, AttributeSpec>;

  constructor(own: Readonly<Record<string, AttributeSpec>> = {}) {
    this.specs = new Map(Object.entries({ ...STANDARD, ...own }));
  }

  read(attributes: readonly Attribute[]): Record<string, AttributeValue[]> {
    const all = attributes.flatMap(unwrap);
    const named = [...this.specs].map(([name, spec]) => {
      const own = all.filter(({ type, vendor }) => type === spec.type && vendor === spec.vendor);
      return [name, own.flatMap(({ value }) => decode(value, spec) ?? [])] as const;
    });
    return Object.fromEntries(named.filter(([, values]) => values.length > 0));
  }

  write(name: string, given: AttributeValue): Attribute {
    const spec = this.specs.get(name);
    if (!spec) {
      throw unknownName('radiusUsers: "dictionary" has no attribute', name, [...this.specs.keys()]);
    }
    const { type, vendor, as = 'text' } = spec;
    const value = encode(given, spec);
    if (!value?.length || value.length > MAX_VALUE_BYTES - (vendor === undefined ? 0 : 6)) {
      throw new ConfigError(`radiusUsers: "send.${name}" must be ${as} that fits in an attribute.`);
    }
    if (vendor === undefined) return { type, value };
    const wrapped = Buffer.concat([uint32(vendor), joinAttributes([{ type, value }])]);
    return { type: VENDOR_SPECIFIC, value: wrapped };
  }
}

function unwrap(attribute: Attribute): (Attribute & { vendor?: number })[] {
  const { type, value } = attribute;
  if (type !== VENDOR_SPECIFIC || value.length < 4) return [attribute];
  const vendor = value.readUInt32BE(0);
  return (splitAttributes(value.subarray(4)) ?? []).map((each) => ({ ...each, vendor }));
}

function decode(value: Buffer, { as = 'text' }: AttributeSpec): AttributeValue | undefined {
  if (as === 'hex') return value.toString('hex');
  if (as === 'text') return isUtf8(value) ? value.toString() : `0x${value.toString('hex')}`;
  if (value.length !== 4) return undefined;
  return as === 'integer' ? value.readUInt32BE(0) : value.join('.');
}

function encode(value: AttributeValue, { as = 'text' }: AttributeSpec): Buffer | null {
  if (as === 'integer') return value === Number(value) >>> 0 ? uint32(value) : null;
  if (typeof value !== 'string') return null;
  if (as === 'ipv4') return isIPv4(value) ? Buffer.from(value.split('.').map(Number)) : null;
  if (as === 'hex') return /^([\da-f]{2})+$/i.test(value) ? Buffer.from(value, 'hex') : null;
  return Buffer.from(value);
}

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}
