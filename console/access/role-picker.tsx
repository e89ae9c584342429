import type { ReactNode } from 'react';
import { Checkbox, toggled } from '../ui/inputs.js';
import { useRoleChoices } from './use-roles.js';

interface RolePickerProps {
  legend: string;
  withSite: boolean;
  chosen: readonly string[];
  onChange: (chosen: string[]) => void;
}

export function RolePicker({ legend, withSite, chosen, onChange }: RolePickerProps): ReactNode {
  const choices = useRoleChoices(withSite);
  return (
    <fieldset className="stack tight">
      <legend>{legend}</legend>
      {choices.map(([slug, text]) => (
        <Checkbox
          key={slug}
          label={text}
          checked={chosen.includes(slug)}
          onChange={(isIn) => onChange(toggled(chosen, slug, isIn))}
        />
      ))}
      {choices.length === 0 && <p className="muted">None yet. Roles are made on an app's Access tab.</p>}
    </fieldset>
  );
}
