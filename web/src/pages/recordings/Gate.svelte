<!-- @component Stands in for the player while a policy wants a reason or an approval. -->
<script lang="ts">
  import { recordings, type Recording } from '../../api/recordings';
  import Empty from '../../ui/Empty.svelte';
  import Form from '../../ui/Form.svelte';
  import ReasonField from './ReasonField.svelte';

  let { recording, onreason }: { recording: Recording; onreason: (reason: string) => void } = $props();
  let reason: string = $state('');
  const { can_play, needs_approval, approval } = $derived(recording.rights);

  async function submit(): Promise<void> {
    if (!can_play) await recordings.askApproval(recording.id, reason.trim());
    onreason(reason.trim());
  }
</script>

{#snippet form(verb: string)}
  <div><Form {verb} action={submit}><ReasonField bind:value={reason} /></Form></div>
{/snippet}

{#if can_play}
  <Empty icon="shield" title="Say why you play this" text="A recording policy asks for a reason.">
    {@render form('Play')}
  </Empty>
{:else if !needs_approval}
  <Empty icon="shield" title="You may not play this" text="Ask an administrator about its recording policy." />
{:else if approval === 'pending'}
  <Empty icon="shield" title="Waiting for approval" text="It plays here once someone who manages recordings agrees." />
{:else}
  <Empty
    icon="shield"
    title={approval === 'refused' ? 'Your request was refused' : 'Playing this needs approval'}
    text="Someone else who manages recordings must agree. An approval lasts a day."
  >
    {@render form(approval === 'refused' ? 'Ask again' : 'Ask for approval')}
  </Empty>
{/if}

<style>
  div {
    width: min(320px, 80vw);
    text-align: left;
  }
</style>
