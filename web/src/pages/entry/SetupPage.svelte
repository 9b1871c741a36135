<script lang="ts">
  import type { EmailAndPassword } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import CredentialFields from '../../ui/CredentialFields.svelte';
  import Form from '../../ui/Form.svelte';
  import Entry from './Entry.svelte';

  let token: string = $state(tokenInAddress());
  let credentials: EmailAndPassword = $state({ email: '', password: '' });

  function tokenInAddress(): string {
    return new URLSearchParams(location.hash.slice(1)).get('token') ?? '';
  }
</script>

<svelte:window onhashchange={() => (token = tokenInAddress())} />

<Entry title="Set up Berth" text="Create the first administrator.">
  {#if token}
    <Form verb="Create administrator" action={() => account.setUp(token, credentials)}>
      <CredentialFields bind:value={credentials} isNew />
    </Form>
  {:else}
    <p>
      Open the set-up link that <code>berth serve</code> printed when it started. If the link is lost, start the server again.
    </p>
  {/if}
</Entry>
