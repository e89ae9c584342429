import { messageOf } from '../../contracts/errors.js';
import { parseJson, type Json } from '../../contracts/json/json.js';
import { describeLimit, type Limits } from '../../contracts/limits.js';
import { decode, type FileSource } from './decode.js';
import { quote, unreadable, type FileRefusal } from './file-problems.js';

export interface JsonRecord {
  line: number;
  value: Json;
}

/** The rows of one JSON array, or of JSON Lines. */
export async function* jsonRecords(
  source: FileSource,
  encoding: string | undefined,
  limits: Limits,
): AsyncGenerator<JsonRecord[]> {
  const splitter = new Splitter(source.name, limits);
  for await (const text of decode(source, encoding)) yield splitter.feed(text);
  splitter.end();
}

/** Finds where each row begins and ends, and leaves the parsing to `parseJson`, which keeps every digit. */
class Splitter {
  /** `opened` is after a first `[`, which may begin the list of rows, or a row in JSON Lines. */
  private place: 'start' | 'opened' | 'list' | 'closed' | 'lines' = 'start';
  private line = 1;
  private previous = '';
  private depth = 0;
  private inString = false;
  private escaped = false;
  private rowLine = 1;
  private rowText = '';

  constructor(
    private readonly file: string | undefined,
    private readonly limits: Limits,
  ) {}

  feed(text: string): JsonRecord[] {
    const records: JsonRecord[] = [];
    let start = 0;
    for (let index = 0; index < text.length; index++) {
      const character = text.charAt(index);
      if (character === '\r' || (character === '\n' && this.previous !== '\r')) this.line++;
      this.previous = character;
      if (this.depth === 0) {
        if (!this.beginsRow(character)) continue;
        start = index;
      }
      if (this.endsRow(character)) records.push(this.parseRow(text.slice(start, index + 1)));
    }
    if (this.depth > 0) this.rowText += text.slice(start);
    // Indentation and escapes make the text longer than the row.
    if (this.rowText.length > 8 * this.limits.rowBytes) {
      throw this.refuse(`the row is larger than ${describeLimit(this.limits, 'rowBytes')}, or is never closed`);
    }
    return records;
  }

  end(): void {
    if (this.depth > 0) throw this.refuse('the row is never closed');
    if (this.place === 'start') throw unreadable({ file: this.file, message: 'the file is empty' });
    if (this.place === 'opened' || this.place === 'list')
      throw this.refuse("the list is never closed with ']'", this.line);
  }

  private beginsRow(character: string): boolean {
    if (' \t\r\n'.includes(character)) return false;
    const opens = character === '{' || character === '[';
    if (this.place === 'start' && opens) {
      this.place = character === '[' ? 'opened' : 'lines';
      if (character === '[') return false;
    } else if (this.place === 'opened' || this.place === 'list') {
      const wasOpened = this.place === 'opened';
      this.place = character === ']' ? 'closed' : 'list';
      if (character === ']' || character === ',') return false;
      if (wasOpened && !opens) {
        // That bracket began a row.
        this.place = 'lines';
        this.rowText = '[';
        this.depth = 1;
        return true;
      }
    } else if (this.place === 'lines' && character === ',') return false;
    if (!opens || this.place === 'closed') {
      throw this.refuse(`${quote(character)} is not valid here: expected a list of rows, or one row a line`, this.line);
    }
    this.rowLine = this.line;
    return true;
  }

  private endsRow(character: string): boolean {
    if (this.escaped) this.escaped = false;
    else if (character === '"') this.inString = !this.inString;
    else if (this.inString) this.escaped = character === '\\';
    else if (character === '}' || character === ']') return --this.depth === 0;
    else if ((character === '{' || character === '[') && ++this.depth > this.limits.jsonDepth) {
      throw this.refuse(`the row nests deeper than ${describeLimit(this.limits, 'jsonDepth')}`);
    }
    return false;
  }

  private parseRow(rest: string): JsonRecord {
    const text = this.rowText + rest;
    this.rowText = '';
    try {
      return { line: this.rowLine, value: parseJson(text) };
    } catch (error) {
      throw this.refuse(`the row is not valid JSON: ${messageOf(error)}`);
    }
  }

  private refuse(message: string, line = this.rowLine): FileRefusal {
    return unreadable({ file: this.file, line, message });
  }
}
