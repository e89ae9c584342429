import { INTEGER, TEXT, type Schema } from './json-schema.js';

interface Header {
  description: string;
  schema: Schema;
}

const POSITION: Schema = { ...INTEGER, minimum: 0 };

export const REQUEST_HEADERS = {
  'Idempotency-Key': {
    description: 'A repeat under the same key gets the first answer, and changes nothing',
    schema: { ...TEXT, pattern: '^[ -~]{1,255}$' },
  },
  Prefer: {
    description: 'Answer 202 as soon as the write is durable, without waiting until it can be read',
    schema: { ...TEXT, enum: ['respond-async'] },
  },
  'Varve-Min-Position': {
    description: 'Wait until the read models have reached this position, or answer 503',
    schema: POSITION,
  },
  'If-Match': { description: "Refuse with 412 unless this is the row's `ETag`", schema: TEXT },
  'Last-Event-ID': { description: 'Resume after this position', schema: POSITION },
  'If-None-Match': { description: 'Answer 304 if this is still the `ETag`', schema: TEXT },
  Range: { description: 'One range of bytes, such as `bytes=0-99`', schema: TEXT },
} satisfies Record<string, Header>;

export type HeaderName = keyof typeof REQUEST_HEADERS;

export const ANSWER_HEADERS = {
  'Varve-Position': { description: "The position of the write's commit in the log", schema: POSITION },
  ETag: { description: 'The version of a single row, for `If-Match`', schema: TEXT },
  'Retry-After': { description: 'Seconds to wait', schema: INTEGER },
} satisfies Record<string, Header>;
