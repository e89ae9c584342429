// A document holds the words of its search fields as PostgreSQL splits and stems them. MongoDB's own `$text` would
// find other rows, and cannot stand under a `not`, an `or` or a relation.
import type { Document } from 'mongodb';
import { BeyondMongo, using, type Expression } from './operands.js';

export type Word = [lexeme: string, positions: number[], weights: ('A' | 'B' | 'C' | 'D')[]];

export type WordQuery =
  | { kind: 'and' | 'or'; terms: WordQuery[] }
  | { kind: 'not'; term: WordQuery }
  /** Each word with its distance from the first. */
  | { kind: 'phrase'; words: [word: string, offset: number][] };

const WEIGHTS = { A: 1, B: 0.4, C: 0.2, D: 0.1 };
/** The nth use of a word counts 1/n², and that series tends to this. */
const MOST_USES_WORTH = 1.64493406685;

/** In single precision and in this order, which makes it PostgreSQL's rank for the one word. */
function score([, , letters]: Word): number {
  const { fround } = Math;
  const weights = letters.map((letter) => fround(WEIGHTS[letter]));
  const worth = (weight: number, index: number): number => fround(weight / (index + 1) ** 2);
  const all = weights.reduce((sum, weight, index) => fround(sum + worth(weight, index)), 0);
  const best = Math.max(...weights);
  return fround(fround(fround(best + all) - worth(best, weights.indexOf(best))) / MOST_USES_WORTH);
}

/** With the fewest digits that tell it apart in single precision. */
export function shownRank(rank: number): number {
  for (let digits = 1; ; digits++) {
    const shown = Number(rank.toPrecision(digits));
    if (Math.fround(shown) === Math.fround(rank)) return shown;
  }
}

export const SEARCH_KEYS = ['_words', '_places', '_scores'];

export function searchFields(words: readonly Word[]): Document {
  return { _words: words.map(([word]) => word), _places: words.map(([, places]) => places), _scores: words.map(score) };
}

/** Reads a `tsquery` as PostgreSQL prints it. One with no words matches nothing. */
export function parseWordQuery(text: string): WordQuery {
  const tokens = text.match(/'(?:[^'\\]|''|\\.)*'|<(?:-|\d+)>|\S/gs) ?? [];
  let next = 0;
  const list = (kind: 'and' | 'or', sign: string, term: () => WordQuery): WordQuery => {
    const first = term();
    const terms = [first];
    while (tokens[next] === sign && ++next) terms.push(term());
    return terms.length > 1 ? { kind, terms } : first;
  };
  const any = (): WordQuery => list('or', '|', () => list('and', '&', phrase));
  const phrase = (): WordQuery => {
    let left = single();
    while (tokens[next]?.startsWith('<')) {
      const distance = Number(/\d+/.exec(tokens[next++] ?? '')?.[0] ?? 1);
      const right = single();
      if (left.kind !== 'phrase' || right.kind !== 'phrase') throw new BeyondMongo('A phrase holds more than words');
      const start = (left.words.at(-1)?.[1] ?? 0) + distance;
      const moved = right.words.map(([word, offset]): [string, number] => [word, start + offset]);
      left = { kind: 'phrase', words: [...left.words, ...moved] };
    }
    return left;
  };
  const single = (): WordQuery => {
    const token = tokens[next++] ?? '';
    if (token === '!') return { kind: 'not', term: single() };
    if (token !== '(') return { kind: 'phrase', words: [[token.slice(1, -1).replace(/['\\](.)/gs, '$1'), 0]] };
    const inner = any();
    next++;
    return inner;
  };
  return tokens.length > 0 ? any() : { kind: 'or', terms: [] };
}

export function searchMatch(query: WordQuery): Document {
  if (query.kind === 'not') return { $nor: [searchMatch(query.term)] };
  if (query.kind !== 'phrase') {
    return query.terms.length > 0 ? { [`$${query.kind}`]: query.terms.map(searchMatch) } : { $expr: false };
  }
  const hasAll = { _words: { $all: query.words.map(([word]) => word) } };
  if (query.words.length === 1) return hasAll;
  const starts = query.words.map(([word, offset]) => ({
    $map: { input: entryOf('$_places', word, []), in: { $subtract: ['$$this', offset] } },
  }));
  return { ...hasAll, $expr: { $gt: [{ $size: { $setIntersection: starts } }, 0] } };
}

/** The mean score of the words that are asked for. */
export function rankExpression(query: WordQuery): Document {
  const scores = [...new Set(wantedWords(query))].map((word) => entryOf('$_scores', word, 0));
  return { $divide: [{ $add: scores }, Math.max(1, scores.length)] };
}

function wantedWords(query: WordQuery): string[] {
  if (query.kind === 'not') return [];
  return query.kind === 'phrase' ? query.words.map(([word]) => word) : query.terms.flatMap(wantedWords);
}

function entryOf(list: string, word: string, otherwise: Expression): Document {
  const place = { $indexOfArray: ['$_words', { $literal: word }] };
  return using(place, { $cond: [{ $gte: ['$$it', 0] }, { $arrayElemAt: [list, '$$it'] }, otherwise] });
}
