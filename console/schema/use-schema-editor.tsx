import { Braces, ListChecks } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { parseJson, stringifyJson } from '../../client/index.js';
import type { Schema } from '../api/types.js';
import { Button } from '../ui/button.js';
import { CodeInput } from '../ui/inputs.js';
import { Failure } from '../ui/states.js';
import { draftOf, schemaOf, type Draft } from './draft.js';
import { FieldList } from './field-list.js';

interface SchemaEditor {
  editor: ReactNode;
  /** Goes between the form and the descriptor's text. */
  toggle: ReactNode;
  /** Throws if the text is not a descriptor. */
  read: () => Schema;
}

function readText(text: string): Schema {
  const schema = parseJson(text) as { fields?: ({ name?: unknown; type?: unknown } | null)[] } | null;
  if (!Array.isArray(schema?.fields) || schema.fields.some((field) => typeof field?.name !== 'string')) {
    throw new Error("A schema is an object with a list of 'fields', each of which has a 'name'.");
  }
  return schema as Schema;
}

export function useSchemaEditor(app: string, table: string, start: Schema, stored?: Schema): SchemaEditor {
  const [state, setState] = useState<Draft | string>(() => draftOf(start, stored));
  const [error, setError] = useState<Error | null>(null);
  const isText = typeof state === 'string';
  const read = (): Schema => (isText ? readText(state) : schemaOf(state, table));
  const toggle = (): void => {
    try {
      setState(isText ? draftOf(read(), stored) : stringifyJson(read(), 2));
      setError(null);
    } catch (failure) {
      setError(failure as Error);
    }
  };
  return {
    read,
    toggle: (
      <Button icon={isText ? ListChecks : Braces} onClick={toggle}>
        {isText ? 'Edit as a form' : 'Edit as JSON'}
      </Button>
    ),
    editor: isText ? (
      <>
        <CodeInput
          label="Table Schema"
          rows={20}
          value={state}
          onChange={setState}
          hint="To rename a field and keep its values, give its old name as x-rename-from."
        />
        <Failure error={error} />
      </>
    ) : (
      <FieldList app={app} table={table} draft={state} onChange={setState} />
    ),
  };
}
