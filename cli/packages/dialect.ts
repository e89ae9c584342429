import { isJsonObject, type Json, type JsonObject } from '../../contracts/json/json.js';

const OPTIONS_BY_KEY = {
  delimiter: 'delimiter',
  quoteChar: 'quote_char',
  escapeChar: 'escape_char',
  commentChar: 'comment_char',
  commentRows: 'skip_rows',
  lineTerminator: 'line_terminator',
  skipInitialSpace: 'skip_initial_space',
  header: 'header',
  headerRows: 'header_rows',
  headerJoin: 'header_join',
};

/** Some tools nest a dialect's keys under the name of the format. */
export function flatDialect(dialect: Json | undefined): JsonObject {
  if (!isJsonObject(dialect)) return {};
  return { ...dialect, ...(isJsonObject(dialect.csv) && dialect.csv), ...(isJsonObject(dialect.json) && dialect.json) };
}

/** A Table Dialect, v1 or v2, as the import route's options. The server checks their values. */
export function dialectOptions(dialect: JsonObject): JsonObject {
  const options: JsonObject = {};
  for (const [key, option] of Object.entries(OPTIONS_BY_KEY)) {
    const value = dialect[key];
    if (value !== undefined && value !== null) options[option] = value;
  }
  if (typeof dialect.nullSequence === 'string') options.missing_values = [dialect.nullSequence];
  return options;
}
