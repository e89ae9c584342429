import { z } from 'zod';
import { badRequest } from '../../contracts/errors.js';
import { compareText } from '../../contracts/filters/text.js';
import { describeLimit, type Limits } from '../../contracts/limits.js';
import {
  bucketAt,
  BUCKETS,
  objectsOf,
  visibilitySchema,
  type Bucket,
  type StoredObject,
} from '../../contracts/modules/buckets.js';
import { fileNameOf, OBJECTS_PATH, presentBucket, presentObject } from '../../contracts/modules/present-buckets.js';
import { apiBaseOf } from '../../platform/http/addresses.js';
import { instant } from '../../platform/http/input.js';
import { isFound, ordering } from '../../platform/http/listing.js';
import { pageOf, pageParameters } from '../../platform/http/paging.js';
import { success } from '../../platform/http/route.js';
import { appModuleRoutes } from '../modules/app-module.js';
import { BY_DATES, wholeNumber } from '../modules/listing.js';
import { queryRoute, type QueryRoute } from '../query.js';
import { listable } from './visible-objects.js';

const SORT_KEYS: Record<string, (object: StoredObject) => string> = {
  ...BY_DATES,
  name: ({ path }) => fileNameOf(path),
  filename: ({ path }) => fileNameOf(path),
  path: ({ path }) => path,
  file_path: ({ path }) => path,
  mimetype: ({ mimetype }) => mimetype,
  size: ({ content }) => String(content.size).padStart(16, '0'),
};

const text = z.string().optional();

const listQuery = z.strictObject({
  ...pageParameters,
  prefix: z.string().default(''),
  search: text,
  mimetype: text,
  mimetype__in: text,
  mimetype_category: text,
  visibility: visibilitySchema.optional(),
  size__gte: wholeNumber.optional(),
  size__lte: wholeNumber.optional(),
  created_at__gte: instant.optional(),
  created_at__lte: instant.optional(),
  ordering: ordering(SORT_KEYS, 'path'),
});

function matches(query: z.infer<typeof listQuery>, bucket: Bucket, object: StoredObject): boolean {
  const { path, mimetype, content, createdAt } = object;
  const within = (value: number, least = -Infinity, most = Infinity): boolean => least <= value && value <= most;
  return (
    path.startsWith(query.prefix) &&
    isFound(query.search, path) &&
    mimetype === (query.mimetype ?? mimetype) &&
    (query.mimetype__in?.split(',').includes(mimetype) ?? true) &&
    (query.mimetype_category === undefined || mimetype.startsWith(`${query.mimetype_category}/`)) &&
    (query.visibility === undefined || query.visibility === (object.visibility ?? bucket.visibility)) &&
    within(content.size, query.size__gte, query.size__lte) &&
    within(Date.parse(createdAt), query.created_at__gte, query.created_at__lte)
  );
}

const list = queryRoute({
  method: 'GET',
  path: OBJECTS_PATH,
  summary: "List a bucket's objects",
  access: 'user',
  query: listQuery,
  async answer({ params, query, request }, reader) {
    const { catalog, settings } = reader;
    const bucket = bucketAt(catalog, params);
    const matching = objectsOf(catalog, bucket).filter((object) => matches(query, bucket, object));
    const objects = (await listable(reader, bucket, matching, query.prefix)).sort(query.ordering);
    requirePageFits(Math.min(objects.length, query.page_size ?? Infinity), settings.limits);
    return { body: pageOf(objects, query, (object) => presentObject(catalog, object, apiBaseOf(request))) };
  },
});

const browse = queryRoute({
  method: 'GET',
  path: `${OBJECTS_PATH}/browse`,
  summary: 'List one folder of a bucket: its folders first, then its files',
  access: 'user',
  query: z.strictObject({
    prefix: z.string().default(''),
    page: pageParameters.page,
    page_size: pageParameters.page_size.default(50),
    sort: z.enum(['name', 'size', 'created_at', 'updated_at']).default('name'),
    order: z.enum(['asc', 'desc']).default('asc'),
  }),
  async answer({ params, query, request }, reader) {
    const { catalog, settings } = reader;
    const { page, page_size: size, sort, order } = query;
    requirePageFits(size, settings.limits);
    const prefix = query.prefix.replace(/[^/]$/, '$&/').replace(/^\//, '');
    const bucket = bucketAt(catalog, params);
    const under = objectsOf(catalog, bucket).filter(({ path }) => path.startsWith(prefix));
    const names = new Set<string>();
    const files: StoredObject[] = [];
    for (const object of await listable(reader, bucket, under, prefix)) {
      const slash = object.path.indexOf('/', prefix.length);
      if (slash < 0) files.push(object);
      else names.add(object.path.slice(prefix.length, slash));
    }
    const folders = [...names].sort(compareText);
    if (sort === 'name' && order === 'desc') folders.reverse();
    files.sort(ordering(SORT_KEYS, 'name').parse(`${order === 'desc' ? '-' : ''}${sort},name`));

    const shown = [...folders, ...files].slice((page - 1) * size, page * size);
    const asFile = (object: StoredObject): object => {
      const fields = presentObject(catalog, object, apiBaseOf(request));
      return { type: 'file', name: fields.filename, download_url: fields.url, ...fields };
    };
    const data = {
      prefix,
      folders: shown.flatMap((name) =>
        typeof name === 'string' ? { type: 'folder', name, path: `${prefix}${name}/` } : [],
      ),
      objects: shown.flatMap((file) => (typeof file === 'string' ? [] : asFile(file))),
      has_next: page * size < folders.length + files.length,
      page,
      page_size: size,
    };
    return { body: success('Data retrieved successfully', data) };
  },
});

function requirePageFits(size: number, limits: Limits): void {
  if (size > limits.pageSize)
    throw badRequest(`Ask with page_size for no more than ${describeLimit(limits, 'pageSize')}`);
}

export const BUCKET_ROUTES: QueryRoute[] = [
  ...appModuleRoutes<Bucket>('storage/buckets', {
    noun: 'Bucket',
    kind: BUCKETS,
    filters: { visibility: ({ visibility }) => visibility, app_category: ({ category }) => category },
    present: presentBucket,
  }),
  list,
  browse,
];
