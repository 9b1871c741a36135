<!-- @component A share's terminals for someone who holds a pass, or why they do not show. -->
<script lang="ts">
  import { onMount, untrack } from 'svelte';
  import { account } from '../../../state/account.svelte';
  import Button from '../../../ui/Button.svelte';
  import Spinner from '../../../ui/Spinner.svelte';
  import Entry from '../../entry/Entry.svelte';
  import GuestView from './GuestView.svelte';
  import { Visit } from './visit.svelte';

  let { pass, onleave }: { pass: string; onleave: (mayReturn: boolean) => void } = $props();
  const visit = new Visit(untrack(() => pass));

  onMount(() => visit.follow());
</script>

{#snippet waiting(text: string)}<p class="row muted" role="status"><Spinner />{visit.trouble ?? text}</p>{/snippet}

{#if visit.end}
  {@const { reason, mayReturn } = visit.end}
  <Entry title="You are no longer in this share" text={reason}>
    <Button onclick={() => onleave(mayReturn)}>{mayReturn ? 'Join again' : 'Enter another code'}</Button>
    {#if account.user}<a class="link" href="./">Go to machines</a>{/if}
  </Entry>
{:else if !visit.attendance}
  <Entry title="Join a shared terminal">{@render waiting('Connecting')}</Entry>
{:else if visit.attendance.attendee.state === 'waiting'}
  <Entry title="Waiting to be let in" text="{visit.attendance.share.user_name} has been asked.">
    {@render waiting('This page follows by itself.')}
    <Button onclick={() => onleave(true)}>Leave</Button>
  </Entry>
{:else}
  <GuestView {visit} attendance={visit.attendance} onleave={() => onleave(true)} />
{/if}

<style>
  a {
    text-align: center;
  }
</style>
