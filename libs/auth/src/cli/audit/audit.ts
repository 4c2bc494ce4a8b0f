import { forRootBlock } from '../config-block.js';
import { EXIT } from '../exit.js';
import { hasherFor, hashingFrom, usesSalt } from '../hashing-options.js';
import type { Options } from '../options.js';
import { withSource } from '../sources/open.js';
import { describeRoles } from '../sources/roles.js';
import { paint, plural, print, printable, printJson } from '../terminal/text.js';
import { chart, problemLines, problemsOf, statusLines, upgradedOf } from './report.js';
import { GRADES, rowsOf, tally } from './tally.js';
import { checkWidth } from './width.js';

export async function audit(options: Options): Promise<number> {
  const hashing = hashingFrom(options);
  const salted = usesSalt(hashing.legacy);
  return withSource(options, { writable: false }, async (source, roles) => {
    const read = { ...roles, salt: salted ? roles.salt : undefined };
    const groups = await tally(source, read, hasherFor(hashing));
    const width = await checkWidth(source, roles.password, groups, hashing);
    const total = rowsOf(groups);
    const ambiguous = rowsOf(groups, ({ grade }) => grade === 'ambiguous');
    const config = forRootBlock(source, ambiguous > 0 ? roles : read, hashing);
    if (ambiguous > 0) {
      config.splice(-3, 0, '  // Ambiguous rows need the "hashing" line from "heirloom identify".');
    }

    if (options.json) {
      const counts = (keys: readonly string[], field: 'scheme' | 'grade'): object =>
        Object.fromEntries(keys.map((key) => [key, rowsOf(groups, (each) => each[field] === key)]));
      const { id, login, password, salt, guessed } = roles;
      const names = Object.entries({ id, login, password, salt }).map(([role, column]) => [
        role,
        column?.name ?? null,
      ]);
      printJson({
        version: 1,
        total,
        schemes: counts(
          groups.map(({ scheme }) => scheme),
          'scheme',
        ),
        grades: counts(GRADES, 'grade'),
        problems: Object.fromEntries(
          problemsOf(groups).map(({ trouble, ...rest }) => [trouble, rest]),
        ),
        upgraded: upgradedOf(groups),
        width,
        columns: { ...Object.fromEntries(names), guessed },
        config: config.join('\n'),
      });
    } else {
      print(
        paint('bold', `${printable(source.label)}: ${plural(total, 'row')}`),
        describeRoles(roles),
      );
      if (total > 0) print('', ...chart(groups));
      print('', ...problemLines(groups), ...statusLines(groups, width), '', ...config);
    }

    // A digest that a spreadsheet spoilt was a bare one.
    const weak =
      rowsOf(groups, ({ grade, trouble }) => grade === 'weak' || trouble === 'spreadsheet') +
      ambiguous;
    if (!options.failOnWeak || weak === 0) return EXIT.ok;
    process.stderr.write(
      `--fail-on-weak: ${plural(weak, 'row')} with a weak hash or a bare digest.\n`,
    );
    return EXIT.no;
  });
}
