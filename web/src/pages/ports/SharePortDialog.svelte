<script lang="ts">
  import { api } from '../../api';
  import type { Audience } from '../../api/types';
  import { reveal } from '../../ui/confirm.svelte';
  import ExpiryField from '../../ui/ExpiryField.svelte';
  import Field from '../../ui/Field.svelte';
  import { DAY } from '../../ui/format';
  import FormDialog from '../../ui/FormDialog.svelte';
  import { AUDIENCES } from './audiences';

  const HINTS: Record<Audience, string> = {
    organization: 'Its members, once they have logged in.',
    link: 'They need no account. The link is shown once.',
    everyone: 'Anyone who can reach this server and knows the address.',
  };

  let { machineId, port, onclose }: { machineId: string; port: number; onclose: () => void } = $props();
  let audience: Audience = $state('organization');
  let seconds: number | undefined = $state(DAY);

  async function share(): Promise<void> {
    const { url } = await api.openPreview(machineId, port, { audience, expires_in: seconds ?? 'never' });
    if (audience === 'link')
      reveal({ title: `Port ${port}`, text: 'Copy the link now. It is not shown again.', label: 'Link', secret: url });
  }
</script>

<FormDialog title="Share port {port}" verb="Share" action={share} {onclose}>
  <Field label="Who may see it" hint={HINTS[audience]}>
    <select bind:value={audience}>
      {#each Object.entries(AUDIENCES) as [value, text] (value)}<option {value}>{text}</option>{/each}
    </select>
  </Field>
  <ExpiryField bind:value={seconds} />
  <p class="muted small">This replaces any earlier sharing of the port, and ends its link.</p>
</FormDialog>
