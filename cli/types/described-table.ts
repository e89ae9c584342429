// A table as the API lists it.
import type { Json } from '../../contracts/json/json.js';
import type { FieldType } from '../../contracts/schema/table-schema.js';

export interface DescribedValue {
  type?: FieldType;
  itemType?: FieldType;
  arrayItem?: DescribedValue;
  categories?: Json[];
  constraints?: { required?: boolean; enum?: Json[] };
}

export interface DescribedField extends DescribedValue {
  name: string;
  title?: Json;
  description?: Json;
  default?: Json;
  'x-personal'?: boolean;
  'x-restricted'?: boolean;
}

export interface DescribedKey {
  fields: string[];
  reference: { resource: string };
}

export interface DescribedTable {
  name: string;
  description: string;
  json_schema: { fields: DescribedField[]; primaryKey?: string[]; foreignKeys?: DescribedKey[] };
}
