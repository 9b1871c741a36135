<script lang="ts">
  import { api } from '../../api';
  import AmountInput from '../../ui/AmountInput.svelte';
  import ExpiryField from '../../ui/ExpiryField.svelte';
  import Field from '../../ui/Field.svelte';
  import { COUNT, DAY } from '../../ui/format';
  import FormDialog from '../../ui/FormDialog.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import PermissionPicker from './PermissionPicker.svelte';
  import ScopePicker from './ScopePicker.svelte';
  import { revealToken } from './tokens';

  type Extent = 'all' | 'areas' | 'permissions';

  let { userId, onclose }: { userId?: string; onclose: () => void } = $props();
  let name: string = $state('');
  let seconds: number | undefined = $state(30 * DAY);
  let rate: number | undefined = $state();
  let extent: Extent = $state('all');
  const scopes: Record<Extent, string[]> = $state({ all: [], areas: [], permissions: [] });

  async function create(): Promise<void> {
    // To the server, no scopes mean every right.
    if (extent !== 'all' && scopes[extent].length === 0)
      throw new Error('Choose at least one thing that the token may do.');
    revealToken(
      await api.createToken({
        name,
        scopes: scopes[extent],
        expires_in: seconds ?? 'never',
        requests_per_minute: rate,
        user_id: userId,
      }),
    );
  }
</script>

<FormDialog title="New token" verb="Create" wide action={create} {onclose}>
  <div class="columns">
    <Field label="Name"><TextInput placeholder="What it is for" required bind:value={name} /></Field>
    <ExpiryField bind:value={seconds} />
    <Field label="Scopes" hint="A token never exceeds its owner.">
      <select bind:value={extent}>
        <option value="all">All of its owner’s rights</option>
        <option value="areas">By area</option>
        <option value="permissions">Single permissions</option>
      </select>
    </Field>
    <Field label="Requests a minute">
      <AmountInput label="Requests a minute" units={COUNT} placeholder="Default" bind:value={rate} />
    </Field>
  </div>
  {#if extent === 'areas'}
    <ScopePicker bind:chosen={scopes.areas} />
  {:else if extent === 'permissions'}
    <PermissionPicker tier="token" bind:chosen={scopes.permissions} />
  {/if}
</FormDialog>
