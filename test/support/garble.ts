// Inputs for the fuzz tests. They are the same on every run, unless FUZZ_SEED says otherwise. FUZZ_SCALE multiplies
// their number.
import fc from 'fast-check';
import { expect } from 'vitest';

const SEED = Number(process.env.FUZZ_SEED ?? 1);
const SCALE = Number(process.env.FUZZ_SCALE ?? 1);

const MARKS = [...Array.from(`()[]{}'"\\,.;:%*-+=<>!&|?$#@/ \t\r\n\0é𝒳`), ...'\ud800 {{ }} {% %} -- /* __'.split(' ')];
const WORDS = ['__proto__', 'constructor', 'null', 'not '];
const NUMBERS = ['0', '-0', '0.5', '1e999', '2147483648', '9223372036854775808', '9'.repeat(40)];
const ODD_VALUES = [null, true, -1, 0.5, 1e300, '', ' ', '__proto__', '../x', 'x'.repeat(300), [], [null], [[]], {}];

/** A test of garbled input proves little if nearly all of it is refused. */
const LEAST_SHARE_TAKEN = 0.02;

/** For `fc.assert`. */
export function seeded(count: number) {
  return { seed: SEED, numRuns: count * SCALE };
}

export function cases<T>(arbitrary: fc.Arbitrary<T>, count: number) {
  return fc.sample(fc.noBias(arbitrary), seeded(count));
}

/** `isTaken` tries one input, and fails the test on anything but success or a refusal. */
export async function expectTakenAndRefused<T>(inputs: T[], isTaken: (input: T) => boolean | Promise<boolean>) {
  let taken = 0;
  for (const input of inputs) if (await isTaken(input)) taken++;
  expect(taken / inputs.length, 'the share that was taken').toBeGreaterThan(LEAST_SHARE_TAKEN);
  expect(taken).toBeLessThan(inputs.length);
}

const piecesOf = (text: string): string[] => text.match(/\w+|[^]/gu) ?? [];

/**
 * One of the good texts, with one or two edits. Half cut, repeat or insert any piece. The others swap a word for a word
 * or a number for a number, which keeps the syntax and so reaches what comes after the parser.
 */
export function garbledText(...good: string[]) {
  const all = good.flatMap(piecesOf);
  const anyEdit = fc
    .tuple(fc.nat(), fc.nat(2), fc.constantFrom('', ...MARKS, ...WORDS, ...NUMBERS, ...all), fc.nat(7))
    .map(([at, cut, piece, dice]) => (pieces: string[]) => {
      pieces.splice(at % (pieces.length + 1), cut, piece.repeat([900, 2][dice] ?? 1));
    });
  const word = fc.constantFrom(...WORDS, ...all.filter((piece) => /^[a-z_]/i.test(piece)));
  const swap = fc.tuple(fc.nat(), word, fc.constantFrom(...NUMBERS)).map(([at, word, number]) => (pieces: string[]) => {
    const places = pieces.flatMap((piece, place) => (/^\w/.test(piece) ? place : []));
    const place = places[at % places.length] ?? 0;
    pieces[place] = /^\d/.test(pieces[place] ?? '') ? number : word;
  });
  const edits = fc.array(fc.oneof(anyEdit, swap), { minLength: 1, maxLength: 2 });
  return fc.tuple(fc.constantFrom(...good), edits).map(([text, edits]) => {
    const pieces = piecesOf(text);
    for (const edit of edits) edit(pieces);
    return pieces.join('');
  });
}

/** The good JSON, with one value somewhere in it dropped, or replaced by an odd one or by another of its own. */
export function garbledJson(good: object) {
  const pathsIn = (value: unknown): string[][] =>
    Object.entries(value && typeof value === 'object' ? value : {}).flatMap(([key, member]) =>
      [[], ...pathsIn(member)].map((rest) => [key, ...rest]),
    );
  const valueAt = (root: object, path: string[]) => path.reduce((value, key) => value[key], root);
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

/** For the message of a failure. */
export function shown(input): string {
  return JSON.stringify(input.change ?? input).slice(0, 500);
}
