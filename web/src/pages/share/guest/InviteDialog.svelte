<script lang="ts">
  import { api } from '../../../api';
  import type { ShareInvitation, ShareRole } from '../../../api/types';
  import Dialog from '../../../ui/Dialog.svelte';
  import Form from '../../../ui/Form.svelte';
  import LinkDialog from '../LinkDialog.svelte';
  import RoleSelect from '../RoleSelect.svelte';

  let { pass, onclose }: { pass: string; onclose: () => void } = $props();
  let role: ShareRole = $state('participant');
  let invitation: ShareInvitation | undefined = $state.raw();

  async function invite(): Promise<void> {
    invitation = await api.inviteToShare(pass, role);
  }
</script>

{#if invitation}
  <LinkDialog {...invitation} text="They let others join as a {role}, while you are a presenter." {onclose} />
{:else}
  <Dialog title="Invite others" {onclose}>
    <Form verb="Make a link" action={invite}><RoleSelect most="writer" bind:value={role} /></Form>
  </Dialog>
{/if}
