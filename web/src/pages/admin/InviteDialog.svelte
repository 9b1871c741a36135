<script lang="ts">
  import { api } from '../../api';
  import { reveal } from '../../ui/confirm.svelte';
  import EmailField from '../../ui/EmailField.svelte';
  import ExpiryField from '../../ui/ExpiryField.svelte';
  import { DAY } from '../../ui/format';
  import FormDialog from '../../ui/FormDialog.svelte';
  import RoleField from '../access/RoleField.svelte';

  let { onclose }: { onclose: () => void } = $props();
  let email: string = $state('');
  let role: string = $state('member');
  let seconds: number | undefined = $state();

  async function invite(): Promise<void> {
    const { url, mail_fault } = await api.invite({ email, role, expires_in: seconds });
    const delivery = mail_fault ? `${mail_fault} Pass this link on yourself.` : 'This link was sent by email.';
    reveal({
      title: `${email} is invited`,
      text: `${delivery} It works once, and is not shown again.`,
      label: 'Link',
      secret: url,
    });
  }
</script>

<FormDialog title="Invite someone" verb="Invite" action={invite} {onclose}>
  <EmailField bind:value={email} />
  <RoleField bind:value={role} />
  <ExpiryField usual={7 * DAY} bind:value={seconds} />
</FormDialog>
