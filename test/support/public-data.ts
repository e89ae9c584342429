import { resolve } from 'node:path';
import { ROOT } from './varve-process.js';

/** Third parties' data, which has licences of its own and is kept outside the repository. */
export const PUBLIC_DATA = resolve(ROOT, process.env.TEST_PUBLIC_DATA ?? '../shared/data');
export const CHINOOK = resolve(PUBLIC_DATA, 'chinook');
