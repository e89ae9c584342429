import type { FieldType } from '../table-schema.js';
import { booleanType } from './boolean.js';
import { durationType } from './duration.js';
import type { FieldTypeRules } from './field-type.js';
import { geojsonType, geopointType } from './geographic.js';
import { integerType, numberType, yearType } from './numeric.js';
import { anyType, arrayType, listType, objectType } from './structured.js';
import { datetimeType, dateType, timeType, yearMonthType } from './temporal.js';
import { stringType } from './text.js';

const RULES: Record<FieldType, FieldTypeRules> = {
  string: stringType,
  integer: integerType,
  number: numberType,
  boolean: booleanType,
  date: dateType,
  time: timeType,
  datetime: datetimeType,
  year: yearType,
  yearmonth: yearMonthType,
  duration: durationType,
  geopoint: geopointType,
  geojson: geojsonType,
  object: objectType,
  array: arrayType(rulesOf),
  list: listType(rulesOf),
  any: anyType,
};

export function rulesOf(type: FieldType): FieldTypeRules {
  return RULES[type];
}
