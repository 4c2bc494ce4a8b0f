export class Html {
  constructor(readonly text: string) {}
}

type Part = Html | string | number | false | null | undefined;

function render(part: Part): string {
  if (part instanceof Html) return part.text;
  if (part === false || part === null || part === undefined) return '';
  return String(part).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A template that escapes every value but another template. */
export function html(strings: TemplateStringsArray, ...values: (Part | Part[])[]): Html {
  return new Html(
    strings.map((text, index) => text + [values[index]].flat().map(render).join('')).join(''),
  );
}
