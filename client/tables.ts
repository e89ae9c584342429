// The types that check names against what `varve types` prints.
import type { ExactNumber, Json, JsonInput, JsonObject, Numeric } from './json.js';

export interface TableType {
  row: object;
  /** The fields that a new row must be given. */
  required: PropertyKey;
  relations: Record<string, { table: string; many: boolean }>;
}

export type TableTypes<Tables> = Record<keyof Tables, TableType>;

/** Lets every name through. */
// eslint-disable-next-line @typescript-eslint/no-generated-empty-object-type -- no relation is known by name
export type AnyTables = Record<string, { row: JsonObject; required: never; relations: Record<never, never> }>;

export type TableName<Tables> = keyof Tables & string;
export type Row<Tables extends TableTypes<Tables>, Table extends keyof Tables> = Tables[Table]['row'];
export type Field<Tables extends TableTypes<Tables>, Table extends keyof Tables> = keyof Row<Tables, Table> & string;

type Relations<Tables extends TableTypes<Tables>, Table extends keyof Tables> = Tables[Table]['relations'];
type Relation<Tables extends TableTypes<Tables>, Table extends keyof Tables> = keyof Relations<Tables, Table> & string;
type Target<Tables extends TableTypes<Tables>, Table extends keyof Tables, Name> = Relations<Tables, Table>[Name &
  string]['table'] &
  keyof Tables;

/** A number may also be sent as a `bigint`, and JSON may hold anything that can be sent. */
export type Input<Value> = Value extends ExactNumber
  ? Value | bigint
  : Value extends readonly (infer Item)[]
    ? readonly (Json extends Item ? JsonInput : Input<Item>)[]
    : Value extends JsonObject
      ? JsonInput & object
      : Value;

export type Changes<Tables extends TableTypes<Tables>, Table extends keyof Tables> = {
  [Name in keyof Row<Tables, Table>]?: Input<Row<Tables, Table>[Name]>;
};

export type NewRow<Tables extends TableTypes<Tables>, Table extends keyof Tables> = Changes<Tables, Table> & {
  [Name in Tables[Table]['required'] & keyof Row<Tables, Table>]: Input<Exclude<Row<Tables, Table>[Name], undefined>>;
};

/** A composite key is the list of its parts. */
export type Key = KeyPart | readonly KeyPart[];
type KeyPart = string | boolean | Numeric | bigint;

/** A position in the log, or an instant. */
export type Moment = number | string | Date;

type HoldsJson<Value> = [Extract<Value, JsonObject | readonly unknown[]>] extends [never] ? false : true;

/** `Name` if it is a field, a path into JSON or one through relations. Otherwise the names that would do. */
export type Path<Tables extends TableTypes<Tables>, Table extends keyof Tables, Name> = Name extends
  Field<Tables, Table> | Relation<Tables, Table>
  ? Name
  : Name extends `${infer Head}.${infer Rest}`
    ? Head extends Relation<Tables, Table>
      ? `${Head}.${[Target<Tables, Table, Head>] extends [never] ? string : Path<Tables, Target<Tables, Table, Head>, Rest>}`
      : Head extends Field<Tables, Table>
        ? HoldsJson<Row<Tables, Table>[Head]> extends true
          ? Name
          : Field<Tables, Table>
        : Field<Tables, Table>
    : Field<Tables, Table>;

export type ValueAt<Tables extends TableTypes<Tables>, Table extends keyof Tables, Name> =
  Name extends Field<Tables, Table>
    ? Exclude<Row<Tables, Table>[Name], undefined>
    : Name extends `${infer Head extends Relation<Tables, Table>}.${infer Rest}`
      ? [Target<Tables, Table, Head>] extends [never]
        ? Json
        : ValueAt<Tables, Target<Tables, Table, Head>, Rest> | null
      : Json;

/** Like `Path`, for a chain of relations. */
export type RelationPath<
  Tables extends TableTypes<Tables>,
  Table extends keyof Tables,
  Name,
> = string extends keyof Tables
  ? Name
  : Name extends Relation<Tables, Table>
    ? Name
    : Name extends `${infer Head extends Relation<Tables, Table>}.${infer Rest}`
      ? `${Head}.${[Target<Tables, Table, Head>] extends [never] ? string : RelationPath<Tables, Target<Tables, Table, Head>, Rest> & string}`
      : Relation<Tables, Table>;

type Heads<Paths> = Paths extends `${infer Head}.${string}` ? Head : Paths;
type Tails<Paths, Head extends string> = Paths extends `${Head}.${infer Rest}` ? Rest : never;

/** A table of another app, or a built-in one, has no types here. */
type Related<Tables extends TableTypes<Tables>, Table extends keyof Tables, Paths> = [Table] extends [never]
  ? JsonObject
  : Populated<Tables, Table, Row<Tables, Table>, Paths>;

export type Populated<Tables extends TableTypes<Tables>, Table extends keyof Tables, Shape, Paths> = [
  Heads<Paths> & Relation<Tables, Table>,
] extends [never]
  ? Shape
  : Omit<Shape, Heads<Paths> & string> & {
      [Name in Heads<Paths> & Relation<Tables, Table>]: Relations<Tables, Table>[Name]['many'] extends true
        ? Related<Tables, Target<Tables, Table, Name>, Tails<Paths, Name>>[]
        : Related<Tables, Target<Tables, Table, Name>, Tails<Paths, Name>> | null;
    };

/** The chosen fields, and whatever was populated. */
export type Selected<Own, Shape, Names> = string extends keyof Own ? Shape : Omit<Shape, Exclude<keyof Own, Names>>;
