import iconv from 'iconv-lite';
import { quote, unreadable } from './file-problems.js';

/** A file that can be read more than once. */
export interface FileSource {
  name?: string;
  open(): AsyncIterable<Buffer>;
}

const REPLACEMENT = '\uFFFD';
const HEAD_BYTES = 8;

const BYTE_ORDER_MARKS = [
  ['efbbbf', 'utf-8'],
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
] as const;

const OTHER_KINDS = [
  ['504b0304', 'a zip archive or an Excel workbook: save the sheet as CSV'],
  ['d0cf11e0', 'an Excel workbook: save the sheet as CSV'],
  ['1f8b', 'compressed with gzip: unpack it first'],
] as const;

/** Gives the text piece by piece. A legacy code page is never guessed, since a wrong guess reads without any error. */
export async function* decode(source: FileSource, declared?: string): AsyncGenerator<string> {
  const encoding = chooseEncoding(await headOf(source), declared, source.name);
  const decoder = encoding === 'utf-8' ? strictUtf8() : strictOther(encoding);
  let line = 1;
  const decodeOrRefuse = (bytes?: Buffer): string => {
    const text = decoder(bytes);
    if (typeof text === 'string') return text;
    const message =
      encoding === 'utf-8'
        ? `the text is not UTF-8. ${adviceFor(bytes, text.readable)}`
        : `the text is not ${encoding}. Name the file's encoding, such as encoding=utf-8`;
    throw unreadable({ file: source.name, line: line + countLineEnds(text.readable), message });
  };
  for await (const bytes of source.open()) {
    const text = decodeOrRefuse(bytes);
    line += countLineEnds(text);
    yield text;
  }
  yield decodeOrRefuse();
}

export function countLineEnds(text: string): number {
  const end = text.includes('\n') ? '\n' : '\r';
  let count = 0;
  for (let at = text.indexOf(end); at >= 0; at = text.indexOf(end, at + 1)) count++;
  return count;
}

/** Without bytes, it ends the text. On a fault it gives what comes before it. */
type Decoder = (bytes?: Buffer) => string | { readable: string };

function strictUtf8(): Decoder {
  const decoder = new TextDecoder('utf-8', { fatal: true });
  return (bytes) => {
    try {
      return decoder.decode(bytes, { stream: bytes !== undefined });
    } catch {
      // The piece may begin in the middle of a character.
      const text = (bytes?.toString() ?? '').replace(/^\uFFFD{1,3}(?=.*\uFFFD.)/s, '');
      return { readable: text.slice(0, text.indexOf(REPLACEMENT)) };
    }
  };
}

function strictOther(encoding: string): Decoder {
  const decoder = iconv.getDecoder(encoding);
  const holdsAnyCharacter = /^(utf|ucs)/.test(encoding);
  return (bytes) => {
    const text = bytes ? decoder.write(bytes) : (decoder.end() ?? '');
    const fault = holdsAnyCharacter ? -1 : text.indexOf(REPLACEMENT);
    return fault < 0 ? text : { readable: text.slice(0, fault) };
  };
}

function chooseEncoding(head: string, declared: string | undefined, file: string | undefined): string {
  const kind = OTHER_KINDS.find(([signature]) => head.startsWith(signature));
  if (kind) throw unreadable({ file, message: `the file is ${kind[1]}` });
  const marked = BYTE_ORDER_MARKS.find(([mark]) => head.startsWith(mark));
  if (marked) return marked[1];
  if (declared === undefined) {
    if (/^(..00){2}/.test(head)) return 'utf-16le';
    return /^(00..){2}/.test(head) ? 'utf-16be' : 'utf-8';
  }
  const name = declared.trim().toLowerCase();
  if (/^utf[-_]?8([-_]sig)?$/.test(name)) return 'utf-8';
  if (iconv.encodingExists(name) && !/^(hex|base64)$/.test(name)) return name;
  throw unreadable({ file, message: `the encoding ${quote(declared)} is not known` });
}

async function headOf(source: FileSource): Promise<string> {
  let head = '';
  for await (const bytes of source.open()) {
    head += bytes.toString('hex', 0, HEAD_BYTES);
    if (head.length >= 2 * HEAD_BYTES) break;
  }
  return head;
}

function adviceFor(bytes: Buffer | undefined, readable: string): string {
  if (/[\u00c0-\u024f]/.test(readable))
    return 'It is until here, so the file mixes encodings, and this line must be mended';
  const word = bytes && /[\w ]{0,20}\P{ASCII}[^\p{Cc},;"]{0,30}/u.exec(iconv.decode(bytes, 'windows-1252'));
  return `Name the file's encoding, such as encoding=windows-1252${word ? ` if ${quote(word[0])} reads right` : ''}`;
}
