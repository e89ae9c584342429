const MB = 1024 * 1024;

/** Each limit is set by the variable that `limitSetting` names. */
export const DEFAULT_LIMITS = {
  bodyBytes: 16 * MB,
  rowBytes: MB,
  requestRows: 10_000,
  commitEvents: 100_000,
  commitTables: 500,
  commitBytes: 128 * MB,
  loadedBytes: 256 * MB,
  jsonDepth: 64,
  filterTerms: 200,
  fields: 1000,
  pageSize: 10_000,
  answerBytes: 128 * MB,
  relationDepth: 3,
  relationPaths: 5,
  populatedRows: 100_000,
  traversalSteps: 200_000,
  importBytes: 1024 * MB,
  packageBytes: 100 * MB,
  packageFiles: 1000,
  fileBytes: 50 * MB,
  uploadFiles: 10,
  deletePaths: 100,
  storedObjects: 100_000,
  buildFiles: 10_000,
  analyticsBytes: 64 * MB,
  functionBytes: MB,
  functionSeconds: 30,
  invocations: 1000,
  querySeconds: 30,
  queuedCommands: 10_000,
};

export type Limits = Readonly<typeof DEFAULT_LIMITS>;

/** `rowBytes` is set by `VARVE_MAX_ROW_BYTES`. */
export function limitSetting(limit: keyof Limits): string {
  return `VARVE_MAX_${limit.replace(/[A-Z]/g, '_$&').toUpperCase()}`;
}

/** For messages: `the limit of 200 (VARVE_MAX_FILTER_TERMS)`. */
export function describeLimit(limits: Limits, limit: keyof Limits): string {
  return `the limit of ${limits[limit]} (${limitSetting(limit)})`;
}
