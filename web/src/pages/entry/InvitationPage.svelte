<!-- @component An invitation. Whoever has an account accepts it while logged in; anyone else makes one. -->
<script lang="ts">
  import { api } from '../../api';
  import type { InvitationOffer } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { Loaded } from '../../state/loaded.svelte';
  import { router } from '../../state/router.svelte';
  import Alert from '../../ui/Alert.svelte';
  import Button from '../../ui/Button.svelte';
  import Field from '../../ui/Field.svelte';
  import Form from '../../ui/Form.svelte';
  import { formatName } from '../../ui/format';
  import Loading from '../../ui/Loading.svelte';
  import PasswordField from '../../ui/PasswordField.svelte';
  import { carry, keepFromLink } from './carried';
  import Entry from './Entry.svelte';
  import LoginPage from './LoginPage.svelte';

  const token: string = keepFromLink('token');
  const preview = new Loaded(() => api.previewInvitation(token));
  let name: string = $state('');
  let password: string = $state('');
  const offer: InvitationOffer | undefined = $derived(preview.value);

  if (token) preview.reload();

  async function accept({ email, has_account, organization }: InvitationOffer): Promise<void> {
    await api.acceptInvitation(has_account ? { token } : { token, password, name: name.trim() || undefined });
    carry('join');
    await (has_account ? account.enter(organization.id) : account.logIn({ email, password }));
    router.redirect('');
  }
</script>

{#if !offer}
  <Entry title="Join an organization">
    {#if token && !preview.error}
      <Loading retry={() => preview.reload()} />
    {:else}
      <Alert>{preview.error ?? 'Open the whole link from your invitation.'}</Alert>
      <Button onclick={() => router.go('')}>Go to Berth</Button>
    {/if}
  </Entry>
{:else if offer.has_account && !account.user}
  <LoginPage text="Then you can join {offer.organization.name}." email={offer.email} />
{:else}
  <Entry
    title="Join {offer.organization.name}"
    text="{offer.email} is invited, with the role {formatName(offer.role)}."
  >
    {#if !offer.has_account}
      <Form verb="Create account and join" action={() => accept(offer)}>
        <Field label="Name"><input autocomplete="name" bind:value={name} /></Field>
        <PasswordField isNew bind:value={password} />
      </Form>
    {:else if account.user?.email === offer.email}
      <Form verb="Accept and join" action={() => accept(offer)} />
    {:else}
      <Form verb="Log out" action={() => account.logOut()}>
        <p class="note">You are logged in as {account.user?.email}. Log out, then log in as {offer.email}.</p>
      </Form>
    {/if}
  </Entry>
{/if}
