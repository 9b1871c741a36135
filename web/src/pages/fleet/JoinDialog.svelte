<!-- @component Makes a join token, and then shows its line. -->
<script lang="ts">
  import { api } from '../../api';
  import type { AgentKind, NewJoinToken } from '../../api/types';
  import Button from '../../ui/Button.svelte';
  import Check from '../../ui/Check.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import ExpiryField from '../../ui/ExpiryField.svelte';
  import Field from '../../ui/Field.svelte';
  import Form from '../../ui/Form.svelte';
  import { DAY } from '../../ui/format';
  import { recordOf, type Pair } from '../sandbox/draft';
  import PairsField from '../sandbox/PairsField.svelte';
  import JoinLine from './JoinLine.svelte';

  const PURPOSES: Record<AgentKind, string> = {
    host: 'A host is a Linux computer of yours, with terminals here.',
    node: 'A node is a Linux computer that runs sandboxes for your organization.',
  };

  let { kind, onclose }: { kind: AgentKind; onclose: () => void } = $props();
  let labels: Pair[] = $state([]);
  let uses: number | null = $state(null);
  let expires_in: number | undefined = $state();
  let require_approval: boolean = $state(false);
  let token: NewJoinToken | undefined = $state.raw();

  async function create(): Promise<void> {
    token = await api.createJoinToken({ kind, uses, expires_in, require_approval, labels: recordOf(labels) });
  }
</script>

<Dialog title="Add {kind}" {onclose}>
  {#if token}
    <JoinLine {kind} {token} />
    <Button onclick={onclose}>Done</Button>
  {:else}
    <Form verb="Get the line" action={create}>
      <p class="muted">{PURPOSES[kind]} It joins with one pasted line, and opens no port.</p>
      <div class="columns">
        <Field label="Uses" hint="How many computers may join.">
          <input type="number" min="1" placeholder="1" bind:value={uses} />
        </Field>
        <ExpiryField usual={DAY} bind:value={expires_in} />
      </div>
      <PairsField label="Labels" noun="label" bind:pairs={labels} />
      <Check
        label="Require approval"
        hint="Each computer waits until it is approved."
        bind:checked={require_approval}
      />
      {#snippet secondary()}<Button onclick={onclose}>Cancel</Button>{/snippet}
    </Form>
  {/if}
</Dialog>
