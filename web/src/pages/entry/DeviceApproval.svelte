<!-- @component Lets `berth login` in as this user, or turns it away. -->
<script lang="ts">
  import { onMount, untrack } from 'svelte';
  import { api } from '../../api';
  import { messageOf } from '../../api/http';
  import type { DeviceRequest } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { router } from '../../state/router.svelte';
  import Alert from '../../ui/Alert.svelte';
  import Button from '../../ui/Button.svelte';
  import CodeField from '../../ui/CodeField.svelte';
  import Form from '../../ui/Form.svelte';
  import Time from '../../ui/Time.svelte';
  import { formatPlace, formatSoftware } from '../access/client';
  import { carry } from './carried';
  import Entry from './Entry.svelte';

  let { linkedCode }: { linkedCode: string } = $props();
  let code: string = $state(untrack(() => linkedCode));
  let request: DeviceRequest | undefined = $state.raw();
  let failure: string | undefined = $state();
  let isApproved: boolean | undefined = $state();

  onMount(() => {
    if (code) find().catch((error: unknown) => (failure = messageOf(error)));
  });

  async function find(): Promise<void> {
    failure = undefined;
    request = await api.deviceRequest(code.trim());
  }

  async function answer(approves: boolean): Promise<void> {
    await api.answerDevice(code.trim(), approves);
    carry('device');
    isApproved = approves;
  }
</script>

<Entry title="Approve a login" text="As {account.user?.email}, in {account.user?.organization.name}.">
  {#if isApproved !== undefined}
    <p role="status">{isApproved ? 'Approved. You can go back to your terminal.' : 'Denied. Nobody was let in.'}</p>
    <Button onclick={() => router.go('')}>Go to machines</Button>
  {:else if request}
    <dl class="facts">
      <dt>Code</dt>
      <dd><code>{code.toUpperCase()}</code></dd>
      <dt>Asked</dt>
      <dd><Time at={request.created_at} /></dd>
      <dt>From</dt>
      <dd>{formatPlace(request.client)}</dd>
      <dt>Calls itself</dt>
      <dd>{formatSoftware(request.client)}</dd>
    </dl>
    <Alert tone="warning">
      Approve only a login that you started yourself, and whose code your terminal shows. Whoever started it gets your
      account. If someone sent you this link, deny it.
    </Alert>
    <div class="columns">
      <Form verb="Deny" look="plain" action={() => answer(false)} />
      <Form verb="Approve" action={() => answer(true)} />
    </div>
  {:else}
    {#if failure}<Alert>{failure}</Alert>{/if}
    <Form verb="Continue" action={find}><CodeField hint="As “berth login” shows it." bind:value={code} /></Form>
  {/if}
</Entry>
