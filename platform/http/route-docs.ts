import type { z } from 'zod';
import type { HeaderName } from '../openapi/headers.js';
import type { ShapeName } from '../openapi/shapes.js';

/** JSON of a named shape, or bytes of a media type. */
export type Content = ShapeName | `${string}/${string}`;

export interface FormDocs {
  /** The part that holds the file, the repeated part that holds the files, or parts of any name. */
  files?: 'file' | 'files' | '*';
  fields?: z.ZodType | readonly string[];
}

/** What the OpenAPI document cannot tell from the rest of a route's declaration. Most routes need none of it. */
export interface RouteDocs {
  /** By status, with null for no body. The default is `Success` with 200, or for a DELETE nothing with 204. */
  answers?: Record<number, Content | readonly Content[] | null>;
  /** Whether it is answered as a write. By default a command is, unless it is public or a GET. */
  commits?: boolean;
  /** Request headers that the route obeys, besides those of every read or write. */
  headers?: readonly HeaderName[];
  /** For an `open` query: its schema, or the names of its read options. */
  parameters?: z.ZodType | ReadonlySet<string>;
  /** For a `stream` body: its media types. */
  takes?: Record<string, z.ZodType | FormDocs | 'bytes'>;
  /** Serves a web page's files, and is no part of the API. */
  unlisted?: boolean;
}
