import fc from 'fast-check';

const SEED = Number(process.env.FUZZ_SEED ?? 1);
const SCALE = Number(process.env.FUZZ_SCALE ?? 1);

const MARKS = [
  ...Array.from(`()[]{}'"\\,.;:%*-+=<>!&|?$#@/ \n\0é𝒳`),
  '\ud800',
  '{{',
  '}}',
  '{%',
  '%}',
  '--',
  '/*',
  '__',
];
const WORDS = ['__proto__', 'constructor', 'null', 'not ', '1e999', '-0', '9'.repeat(40)];
const ODD_VALUES = [null, true, -1, 0.5, 1e300, '', ' ', '__proto__', '../x', 'x'.repeat(300), [], [null], [[]], {}];

/** The same cases on every run, unless FUZZ_SEED says otherwise. FUZZ_SCALE multiplies their number. */
export function cases<T>(arbitrary: fc.Arbitrary<T>, count: number) {
  return fc.sample(fc.noBias(arbitrary), { seed: SEED, numRuns: count * SCALE });
}

/** One of the good texts, with pieces of it cut, repeated, or replaced by marks and by pieces of the others. */
export function garbledText(...good: string[]) {
  const split = (text: string) => text.match(/\w+|[^]/gu) ?? [];
  const piece = fc.constantFrom('', ...MARKS, ...WORDS, ...good.flatMap(split));
  const edit = fc.record({ at: fc.nat(), cut: fc.nat(2), piece, repeat: fc.constantFrom(1, 1, 1, 1, 1, 1, 2, 900) });
  return fc.tuple(fc.constantFrom(...good), fc.array(edit, { minLength: 1, maxLength: 2 })).map(([text, edits]) => {
    const pieces = split(text);
    for (const { at, cut, piece, repeat } of edits) pieces.splice(at % (pieces.length + 1), cut, piece.repeat(repeat));
    return pieces.join('');
  });
}

/** The good JSON, with one value somewhere in it dropped, or replaced by an odd one or by another of its own. */
export function garbledJson(good: object) {
  const pathsIn = (value: any): string[][] =>
    Object.entries(value && typeof value === 'object' ? value : {}).flatMap(([key, member]) =>
      [[], ...pathsIn(member)].map((rest) => [key, ...rest]),
    );
  const valueAt = (root: any, path: string[]) => path.reduce((value, key) => value[key], root);
  const path = fc.constantFrom(...pathsIn(good));
  const value = fc.oneof(
    fc.constantFrom<unknown>(undefined, ...ODD_VALUES),
    path.map((other) => valueAt(good, other)),
  );
  return fc.tuple(path, value).map(([place, replacement]) => {
    const json = structuredClone(good);
    valueAt(json, place.slice(0, -1))[place.at(-1)!] = replacement;
    return { json: JSON.parse(JSON.stringify(json)), change: `${place.join('.')} = ${JSON.stringify(replacement)}` };
  });
}
