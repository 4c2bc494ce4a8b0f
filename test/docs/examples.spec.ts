import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { PAGES, blocksOf } from './pages.js';

const options: ts.CompilerOptions = {
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.NodeNext,
  types: ['node'],
  strict: true,
  isolatedModules: true,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
  noEmit: true,
};

const examples = PAGES.flatMap(({ path }) =>
  blocksOf(path, 'ts').map((code, index) => [resolve(`${path}.${index + 1}.ts`), code] as const),
);

/** Compiles against the built package, whose declarations are checked too. */
function problemsIn(files: readonly (readonly [string, string])[]) {
  const texts = new Map(files);
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => texts.get(name) ?? ts.sys.readFile(name);
  const program = ts.createProgram([...texts.keys()], options, host);
  const diagnostics = program
    .getSourceFiles()
    .filter(({ fileName }) => !fileName.includes('/node_modules/'))
    .flatMap((file) => ts.getPreEmitDiagnostics(program, file));
  return ts.formatDiagnostics(diagnostics, host);
}

// An augmentation holds for a whole program.
const augments = ([, code]: readonly [string, string]) => code.includes('declare module');

it('every example compiles', { timeout: 300_000 }, () => {
  expect(examples.length).toBeGreaterThan(30);
  expect(problemsIn(examples.filter((each) => !augments(each)))).toBe('');
});

it('AuthTypes checks guard names, verbs and the user', { timeout: 300_000 }, () => {
  const typed = examples.filter(augments);
  expect(typed).not.toEqual([]);
  for (const example of typed) expect(problemsIn([example])).toBe('');
});

it("every entry point's declarations compile, as ES modules and as CommonJS", () => {
  const imports = Object.keys(JSON.parse(readFileSync('package.json', 'utf8')).exports)
    .filter((entry) => entry !== './package.json')
    .map((entry) => `export type {} from 'nestjs-heirloom${entry.slice(1)}';`)
    .join('\n');
  expect(problemsIn(['all.mts', 'all.cts'].map((name) => [resolve(name), imports]))).toBe('');
});

it.each(blocksOf('docs/testing.md', 'ts'))('example %# of the testing page runs', (code) => {
  const { outputText } = ts.transpileModule(code, {
    compilerOptions: { ...options, module: ts.ModuleKind.ESNext },
  });
  const run = () => execFileSync(process.execPath, ['--input-type=module'], { input: outputText });
  expect(run).not.toThrow();
});

it("the README shows the audit's real output", () => {
  const [command, ...shown] = blocksOf('README.md', 'console')[0]!.split('\n');
  const words = command!.match(/'[^']*'|\S+/g)!.map((word) => word.replaceAll("'", ''));
  const args = ['dist/esm/cli/main.js', ...words.slice(words.indexOf('heirloom') + 1)];
  expect(execFileSync(process.execPath, args, { encoding: 'utf8' })).toBe(shown.join('\n'));
});
