/** A change that an old app made to a password before it hashed it. */
export type Transform = 'trim' | 'nfc' | 'nfkc' | 'htmlspecialchars' | 'addslashes';

const entities: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

/** In the order in which they apply. */
const steps: Record<Transform, (text: string) => string> = {
  trim: phpTrim,
  nfc: (text) => text.normalize('NFC'),
  nfkc: (text) => text.normalize('NFKC'),
  // ENT_COMPAT, as phpBB and PHP before 8.1 have it: a single quote stays.
  htmlspecialchars: (text) => text.replace(/[&<>"]/g, (character) => entities[character]!),
  addslashes: (text) => text.replace(/['"\\]/g, '\\$&'),
};

export const transformNames = Object.keys(steps) as Transform[];

/** The transforms under which several texts are one password. Salt tags store their positions. */
export const folds: readonly Transform[] = ['trim', 'nfc', 'nfkc'];

export function transform(password: string, form: readonly Transform[]): string {
  return transformNames.reduce(
    (text, name) => (form.includes(name) ? steps[name](text) : text),
    password,
  );
}

/** Whether `text` could be what this transform made of another password. */
export function looksEscaped(text: string, name: Transform): boolean {
  if (name === 'addslashes') return /\\['"\\]/.test(text);
  return name === 'htmlspecialchars' && /&(?:amp|lt|gt|quot);/.test(text);
}

/** Unlike JavaScript's, PHP's trim keeps a no-break space and a form feed. */
function phpTrim(text: string): string {
  const blank = ' \t\n\r\0\v';
  let start = 0;
  let end = text.length;
  while (start < end && blank.includes(text[start]!)) start++;
  while (end > start && blank.includes(text[end - 1]!)) end--;
  return text.slice(start, end);
}
