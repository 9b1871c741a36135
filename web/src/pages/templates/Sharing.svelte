<script lang="ts">
  import { api } from '../../api';
  import { templates, type Template, type Visibility } from '../../api/templates';
  import type { Level } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { followGroups } from '../../state/lists';
  import { follow } from '../../state/loaded.svelte';
  import Alert from '../../ui/Alert.svelte';
  import Button from '../../ui/Button.svelte';
  import Field from '../../ui/Field.svelte';
  import Form from '../../ui/Form.svelte';
  import { formatName } from '../../ui/format';
  import Loading from '../../ui/Loading.svelte';
  import Part from '../../ui/Part.svelte';
  import { showSuccess } from '../../ui/toasts.svelte';
  import GrantsDialog from '../access/GrantsDialog.svelte';
  import ApprovalButtons from './catalog/ApprovalButtons.svelte';

  const VISIBILITIES: Record<Visibility, string> = {
    private: 'Only its owner, administrators and those with access below.',
    group: 'Also the members of one group.',
    public: 'The whole organization, once an administrator has approved it.',
  };
  const LEVELS: Record<Level, string> = {
    view: 'Sees it and its recipe.',
    use: 'Also starts sandboxes from it.',
    manage: 'Also changes, shares and deletes it.',
  };

  let { template }: { template: Template } = $props();
  const id: string = $derived(template.id);
  const groups = followGroups();
  const grants = follow(
    () => account.ifAllowed('directory.read', () => api.grants(`templates/${id}/grants`)),
    ['template.updated'],
  );
  const names: Record<Level, string> = $derived(
    template.kind === 'application'
      ? { view: 'View', use: 'Launch', manage: 'Manage' }
      : { view: 'View', use: 'Use', manage: 'Edit' },
  );
  const choice: { visibility?: Visibility; group?: string } = $state({});
  const visibility: Visibility = $derived(
    choice.visibility ?? (template.awaits_approval ? 'public' : template.visibility),
  );
  const group: string = $derived(choice.group ?? template.group_id ?? '');
  let isGranting: boolean = $state(false);

  async function save(): Promise<void> {
    await templates.update(id, { visibility, group: visibility === 'group' ? group : undefined });
    showSuccess('Saved.');
  }
</script>

<Part title="Visibility" text="Who may see it and start it.">
  <div class="card padded">
    <Form verb="Save" action={save}>
      <div class="columns">
        <Field label="Visibility" hint={VISIBILITIES[visibility]}>
          <select bind:value={() => visibility, (chosen) => (choice.visibility = chosen)}>
            {#each Object.keys(VISIBILITIES) as value (value)}<option {value}>{formatName(value)}</option>{/each}
          </select>
        </Field>
        {#if visibility === 'group'}
          <Field label="Group">
            <select required bind:value={() => group, (chosen) => (choice.group = chosen)}>
              <option value="" disabled>Choose</option>
              {#each groups.value ?? [] as { id, name } (id)}<option value={id}>{name}</option>{/each}
            </select>
          </Field>
        {/if}
      </div>
      {#if template.awaits_approval}
        <Alert tone="warning">It becomes public once an administrator approves it.</Alert>
      {/if}
      {#snippet secondary()}
        {#if template.awaits_approval && account.can('template.manage')}<ApprovalButtons {template} />{/if}
      {/snippet}
    </Form>
  </div>
</Part>

<Part title="Access" text="Users and groups who have a level of their own.">
  {#snippet actions()}
    {#if account.can('directory.read')}<Button icon="share" onclick={() => (isGranting = true)}>Share</Button>{/if}
  {/snippet}
  <div class="card padded">
    {#if grants.value}
      {#each grants.value as { id, name, email, level } (id)}
        <p class="row"><span class="clip spacer">{email ?? name}</span><span class="muted">{names[level]}</span></p>
      {:else}
        <p class="muted">Nobody has one.</p>
      {/each}
    {:else}
      <Loading error={grants.error} retry={() => grants.reload()} />
    {/if}
  </div>
</Part>

{#if isGranting}
  <GrantsDialog
    title="Share {template.name}"
    path={`templates/${id}/grants`}
    levels={LEVELS}
    {names}
    offers={({ id }) => id !== template.owner_id}
    nobody="It is shared with nobody."
    onclose={() => (isGranting = false)}
  />
{/if}
