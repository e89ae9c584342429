// The import table of the architecture, as an ESLint rule.
import { dirname, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const SHARED = ['contracts', 'event-log', 'platform', 'policies', 'storage'];
const SERVICES = ['command-service', 'projection-workers', 'query-service'];

const MAY_IMPORT = {
  contracts: [],
  'event-log': ['contracts'],
  platform: ['contracts'],
  policies: ['contracts', 'platform'],
  storage: ['contracts', 'platform'],
  ...Object.fromEntries(SERVICES.map((service) => [service, SHARED])),
  cli: [...SHARED, ...SERVICES],
  client: [],
  console: ['client'],
};
const MAY_IMPORT_TYPES = { client: ['contracts'], console: ['contracts'] };

const folderOf = (path) => relative(ROOT, path).split(sep)[0];

export const layers = {
  meta: { type: 'problem', schema: [], messages: { forbidden: '{{from}}/ may not import from {{to}}/.' } },
  create(context) {
    const from = folderOf(context.filename);
    if (!Object.hasOwn(MAY_IMPORT, from)) return {};
    const check = (node) => {
      const path = node.source?.value;
      if (typeof path !== 'string' || !path.startsWith('.')) return;
      const to = folderOf(resolve(dirname(context.filename), path));
      const typesOnly = node.type === 'TSImportType' || (node.importKind ?? node.exportKind) === 'type';
      const allowed = [from, ...MAY_IMPORT[from], ...((typesOnly && MAY_IMPORT_TYPES[from]) || [])];
      if (!allowed.includes(to)) context.report({ node, messageId: 'forbidden', data: { from, to } });
    };
    return { 'ImportDeclaration, ImportExpression, TSImportType, ExportNamedDeclaration, ExportAllDeclaration': check };
  },
};
