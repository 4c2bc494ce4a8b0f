import iconv from 'iconv-lite';

export function isCharset(name: unknown): boolean {
  return typeof name === 'string' && iconv.encodingExists(name);
}

/** `undefined` if the charset lacks a character: iconv's `?` would make passwords collide. */
export function encode(text: string, charset: string | undefined): Buffer | undefined {
  if (charset === undefined) return Buffer.from(text);
  const bytes = iconv.encode(text, charset);
  const marks = (each: string): number => each.split('?').length;
  return marks(decode(bytes, charset)) === marks(text) ? bytes : undefined;
}

export function decode(bytes: Buffer, charset: string): string {
  return iconv.decode(bytes, charset, { stripBOM: false });
}
