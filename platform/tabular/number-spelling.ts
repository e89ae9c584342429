export type DecimalChar = '.' | ',';

const GROUPED = {
  '.': /^(?:\d*|[1-9]\d{0,2}(?:([,' \u00a0\u202f’])\d{3})(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?(?:e[+-]?\d+)?$/i,
  ',': /^(?:\d*|[1-9]\d{0,2}(?:([.' \u00a0\u202f’])\d{3})(?:\1\d{3})*)(?:,\d*)?(?:e[+-]?\d+)?$/i,
};
const GROUP_CHARS = { '.': /[,' \u00a0\u202f’]/g, ',': /[.' \u00a0\u202f’]/g };
const FULL_WIDTH = /[０-９．，＋－]/g;

export const PLAIN_INTEGER = /^-?\d+$/;

/** Gives a number in plain notation, if the text is one under this decimal character. */
export function respellNumber(text: string, decimalChar: DecimalChar): string | undefined {
  const narrow = text.replace(FULL_WIDTH, (character) => character.normalize('NFKC'));
  const trailingMinus = /^([\d.,].*)[-−]$/.exec(narrow)?.[1];
  const bracketed = /^\((.+)\)$/.exec(narrow)?.[1];
  const digits = trailingMinus ?? bracketed ?? narrow.replace(/^[-−–+]/, '');
  if (!/^[.,]?\d/.test(digits) || !GROUPED[decimalChar].test(digits)) return undefined;
  const plain = digits.replace(GROUP_CHARS[decimalChar], '').replace(',', '.');
  return digits === narrow || narrow.startsWith('+') ? plain : `-${plain}`;
}

/** The decimal character that the text proves, or `either` if the two give different numbers, as for `1,234`. */
export function decimalCharOf(text: string): DecimalChar | 'either' | undefined {
  if (PLAIN_INTEGER.test(text)) return undefined;
  if (/^-?(?:\d+\.(?:\d\d?|\d{4,}))$/.test(text)) return '.';
  const [withPoint, withComma] = [respellNumber(text, '.'), respellNumber(text, ',')];
  if (withPoint === withComma) return undefined;
  return withPoint === undefined ? ',' : withComma === undefined ? '.' : 'either';
}
