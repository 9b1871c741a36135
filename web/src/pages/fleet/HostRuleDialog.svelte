<script lang="ts">
  import { api } from '../../api';
  import type { Machine } from '../../api/types';
  import { followUnixUsers } from '../../state/allowance.svelte';
  import { machines } from '../../state/machines';
  import ExpiryField from '../../ui/ExpiryField.svelte';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import ColleagueSelect from '../access/ColleagueSelect.svelte';
  import { labelsOf } from '../machines/labels';

  /** Without a host, the rule is for a label. */
  let { host, onclose }: { host?: Machine; onclose: () => void } = $props();
  let colleague: string = $state('');
  let label: string = $state('');
  let user: string = $state('');
  let expires_in: number | undefined = $state();
  const users = followUnixUsers(() => host);
  const labels: string[] = $derived(machines.items?.filter(({ kind }) => kind === 'host').flatMap(labelsOf) ?? []);

  async function add(): Promise<void> {
    const hosts = host ? { machine: host.id } : { label };
    await api.createHostRule({ colleague, ...hosts, user: user.trim() || undefined, expires_in });
  }
</script>

<FormDialog title="Give access" verb="Add" action={add} {onclose}>
  <Field label="User or group"><ColleagueSelect offers={() => true} bind:value={colleague} /></Field>
  {#if !host}
    <Field label="Hosts with the label" hint="Also those that join later.">
      <TextInput placeholder="name=value" required suggestions={labels} bind:value={label} />
    </Field>
  {/if}
  <Field label="Unix user">
    <TextInput placeholder="The host’s default" suggestions={users.value} bind:value={user} />
  </Field>
  <ExpiryField bind:value={expires_in} />
</FormDialog>
