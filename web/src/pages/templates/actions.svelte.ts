import { templates, type Parameter, type Template, type UpdateTemplate } from '../../api/templates';
import { account } from '../../state/account.svelte';
import { createSandbox, openSandbox } from '../../state/machines';
import { profiles } from '../../state/profiles';
import { confirm } from '../../ui/confirm.svelte';
import { downloadBlob } from '../../ui/download';
import type { MenuItem } from '../../ui/Menu.svelte';
import { showError } from '../../ui/toasts.svelte';
import { canEdit } from './names';

export type OpenDialog = { template: Template } & (
  { kind: 'clone' | 'install' | 'rename' | 'settings' } | { kind: 'start'; version?: string; parameters: Parameter[] }
);

/** What `TemplateDialogs` shows. */
export const asking: { dialog?: OpenDialog } = $state({});

/** Opens a sandbox at once, unless there is something to ask. The parameters are the version's. */
export function start(template: Template, version?: string, parameters = template.parameters): void {
  if (parameters.length || profiles.value?.is_required)
    asking.dialog = { kind: 'start', template, version, parameters };
  else openSandbox(createSandbox({ template: referenceTo(template, version) }));
}

export function referenceTo({ id }: Template, version?: string): string {
  return version ? `${id}@${version}` : id;
}

export function change({ id }: Template, changes: UpdateTemplate): void {
  templates.update(id, changes).catch(showError);
}

export function downloadToml({ id, name }: Template, version?: string): void {
  templates.version(id, version).then(({ toml }) => downloadBlob(new Blob([toml]), `${name}.toml`), showError);
}

function confirmDelete({ id, name }: Template, then?: () => void): void {
  confirm({
    title: `Delete ${name}?`,
    text: 'All its versions and reviews go with it. Sandboxes that were made from it stay.',
    verb: 'Delete',
    action: () => templates.delete(id).then(then),
  });
}

/** The menu of what the user can do to a template. */
export function actionsOn(template: Template, ondeleted?: () => void): MenuItem[][] {
  const { kind, level, is_enabled, is_featured, parameters } = template;
  const item = (text: string, kind: Exclude<OpenDialog['kind'], 'start'>): MenuItem => ({
    text,
    run: () => (asking.dialog = { kind, template }),
  });
  const toggle = (text: string, changes: UpdateTemplate): MenuItem => ({ text, run: () => change(template, changes) });
  const isAdministrator = account.can('template.manage');
  return [
    [
      level !== 'view' && account.can('template.create') && item('Clone', 'clone'),
      { text: 'Download as TOML', run: () => downloadToml(template) },
      isAdministrator && kind !== 'application' && item('Install as an application', 'install'),
    ],
    [
      canEdit(template) && kind === 'application' && parameters.length > 0 && item('Change settings', 'settings'),
      canEdit(template) && item('Rename', 'rename'),
      isAdministrator &&
        kind !== 'built_in' &&
        toggle(is_featured ? 'Stop featuring' : 'Feature', { is_featured: !is_featured }),
      canEdit(template) && toggle(is_enabled ? 'Switch off' : 'Switch on', { is_enabled: !is_enabled }),
    ],
    [canEdit(template) && { text: 'Delete', danger: true, run: () => confirmDelete(template, ondeleted) }],
  ].map((items) => items.filter((entry) => entry !== false));
}
