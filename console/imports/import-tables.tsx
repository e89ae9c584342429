import { useQueries, useQuery } from '@tanstack/react-query';
import { useId, useState, type ReactNode } from 'react';
import { useLocation } from 'wouter';
import { useAction } from '../api/cache.js';
import { appPath, send } from '../api/requests.js';
import type { App, Field, Schema, Table } from '../api/types.js';
import { FIELD_TYPES } from '../schema/field-list.js';
import { appPage, tablePage } from '../shell/addresses.js';
import { Button } from '../ui/button.js';
import { Form } from '../ui/dialog.js';
import { Checkbox, Select, TextInput } from '../ui/inputs.js';
import { List } from '../ui/page.js';
import { Badge, Notice, Warnings } from '../ui/states.js';
import { toast } from '../ui/toast.js';
import { counted } from '../ui/words.js';
import { inferSchema, load } from './load.js';
import { ReadingOptions, type Options } from './reading-options.js';
import type { TableSet } from './recognize.js';

export interface Destination {
  app?: string;
  table?: string;
}

interface ImportTablesProps {
  upload: TableSet;
  apps: readonly App[];
  destination: Destination;
  onClose: () => void;
}

export function ImportTables({ upload, apps, destination, onClose }: ImportTablesProps): ReactNode {
  const lone =
    upload.resources.length === 1 && !upload.resources[0]?.definition.schema ? upload.resources[0] : undefined;
  const [slug, setSlug] = useState(destination.app ?? apps.find((app) => app.slug === upload.name)?.slug ?? '');
  const [appName, setAppName] = useState(upload.name);
  const [tableName, setTableName] = useState(destination.table ?? lone?.name ?? '');
  const [options, setOptions] = useState<Options>({});
  const [upserts, setUpserts] = useState(false);
  const [types, setTypes] = useState<ReadonlyMap<string, string>>(new Map());
  const [loading, setLoading] = useState('');
  const [, navigate] = useLocation();
  const id = useId();

  const tables = useQuery({
    queryKey: ['tables', id, slug],
    queryFn: () => (slug ? send<Table[]>('GET', `${appPath(slug)}/datatables/`) : []),
  });
  const resources = lone ? [{ ...lone, name: tableName }] : upload.resources;
  const exists = (name: string): boolean => tables.data?.some((table) => table.name === name) ?? false;
  const unknown = tables.data ? resources.filter(({ name, definition }) => !exists(name) && !definition.schema) : [];
  const inferred = useQueries({
    queries: unknown.map((resource) => ({
      queryKey: ['inferred', id, lone ? '' : resource.name, options],
      queryFn: ({ signal }: { signal: AbortSignal }) => inferSchema(resource, options, signal),
      staleTime: 'static' as const,
    })),
  });
  const retyped = (schema: Schema): Schema => ({
    ...schema,
    fields: schema.fields.map((field) => ({ ...field, type: types.get(field.name) ?? field.type })),
  });
  const schemas = new Map(
    unknown.map(({ name }, index) => [name, inferred[index]?.data && retyped(inferred[index].data.schema)]),
  );

  const action = useAction(
    () =>
      load({
        app: slug ? { slug } : { name: appName },
        newTables: resources
          .filter(({ name }) => !exists(name))
          .map(({ name, definition }) => ({ schema: schemas.get(name), ...definition, name })),
        resources,
        options: upserts ? { ...options, mode: 'upsert' } : options,
        onApp: setLoading,
      }),
    (done) => {
      navigate(lone ? tablePage({ app_slug: done.slug, name: tableName }) : appPage(done.slug));
      if (done.warnings.every((warning) => warnings.includes(warning))) {
        toast(done.row_count > 0 ? `Imported ${counted(done.row_count, 'row')}` : 'Imported, with no rows');
        onClose();
      }
    },
  );
  const warnings = [...upload.warnings, ...inferred.flatMap(({ data }) => data?.warnings ?? [])];
  const error = tables.error ?? inferred.find((one) => one.error)?.error ?? action.error;
  const isReading = tables.isPending || inferred.some(({ isPending }) => isPending);
  const fields = lone && schemas.get(tableName)?.fields;

  if (action.data) return <Finished rows={action.data.row_count} warnings={action.data.warnings} onClose={onClose} />;
  return (
    <Form
      submit="Import"
      action={{ ...action, error }}
      disabled={!tables.data || inferred.some(({ data }) => !data)}
      beside={
        action.isPending ? <Progress slug={loading} /> : isReading && <span className="muted">Reading every row…</span>
      }
    >
      <div className="columns">
        <Select
          label="App"
          value={slug}
          onChange={setSlug}
          choices={[['', 'A new app'], ...apps.map((app) => [app.slug, app.name] as const)]}
        />
        {!slug && <TextInput label="App name" value={appName} onChange={setAppName} required />}
        {lone && (
          <TextInput
            label="Table"
            value={tableName}
            onChange={setTableName}
            hint={exists(tableName) && 'It exists, so the rows are added to it.'}
            required
          />
        )}
      </div>
      {fields && <FieldTypes fields={fields} onChange={(name, type) => setTypes(new Map(types).set(name, type))} />}
      {!lone && (
        <List columns={['Table', 'Rows from', '']}>
          {resources.map(({ name, sources }, index) => (
            <tr key={index}>
              <td>{name}</td>
              <td className="muted">{sources.map((source) => source.name).join(', ') || 'no file'}</td>
              <td>{exists(name) ? <Badge>exists</Badge> : <Badge tone="accent">new</Badge>}</td>
            </tr>
          ))}
        </List>
      )}
      {resources.some(({ name }) => exists(name)) && (
        <Checkbox label="Update the rows whose key exists" checked={upserts} onChange={setUpserts} />
      )}
      <Warnings warnings={warnings} />
      <ReadingOptions options={options} error={error} onChange={setOptions} />
    </Form>
  );
}

function FieldTypes({
  fields,
  onChange,
}: {
  fields: readonly Field[];
  onChange: (name: string, type: string) => void;
}): ReactNode {
  return (
    <fieldset>
      <legend>{counted(fields.length, 'column')}, with the types that every row fits</legend>
      <div className="columns">
        {fields.map(({ name, type }) => (
          <Select
            key={name}
            label={name}
            value={type}
            onChange={(chosen) => onChange(name, chosen)}
            choices={FIELD_TYPES}
          />
        ))}
      </div>
    </fieldset>
  );
}

function Progress({ slug }: { slug: string }): ReactNode {
  const { data } = useQuery({
    queryKey: ['imports', slug],
    queryFn: () => send<{ imported_count: number; row_count: number }[]>('GET', `${appPath(slug)}/imports/`),
    enabled: slug !== '',
    refetchInterval: 1000,
  });
  const latest = data?.at(-1);
  return (
    <span className="muted row" role="status">
      <progress aria-label="Progress" value={latest?.imported_count} max={latest?.row_count} />
      {latest
        ? `${latest.imported_count.toLocaleString('en')} of ${counted(latest.row_count, 'row')}`
        : 'Checking every row…'}
    </span>
  );
}

function Finished({ rows, warnings, onClose }: { rows: number; warnings: string[]; onClose: () => void }): ReactNode {
  return (
    <div className="body stack">
      <Notice tone="good">Imported {counted(rows, 'row')}.</Notice>
      <Warnings warnings={warnings} />
      <Button onClick={onClose} autoFocus>
        Done
      </Button>
    </div>
  );
}
