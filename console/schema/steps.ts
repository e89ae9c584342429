import type { Json } from '../../client/index.js';
import type { Step } from '../api/types.js';
import { plainText } from '../rows/values.js';
import { inWords } from '../ui/words.js';

function listed(value: Json | undefined): string {
  return [value ?? []].flat().map(plainText).join(', ');
}

export function describeStep({ operation, field, fields, keys, type, from, to }: Step): string {
  if (operation === 'rename_field') return `Rename ${listed(from)} to ${listed(field)}`;
  if (operation === 'retype_field') return `Convert ${listed(field)} from ${listed(from)} to ${listed(to)}`;
  const detail = listed(type ?? keys ?? to);
  return `${inWords(operation)} ${listed(field ?? fields)}${detail && ` (${detail})`}`;
}
