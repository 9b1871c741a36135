<script lang="ts">
  import { untrack } from 'svelte';
  import Button from '../../../ui/Button.svelte';
  import Loading from '../../../ui/Loading.svelte';
  import MoreButton from '../../../ui/MoreButton.svelte';
  import { showError } from '../../../ui/toasts.svelte';
  import ChatMessage from './ChatMessage.svelte';
  import type { Room } from './room.svelte';

  const MAX_CHARS = 2000;

  let { room }: { room: Room } = $props();
  let draft: string = $state('');
  let log: HTMLElement;
  /** Messages go one after another, so that they keep their order. */
  let sending: Promise<void> = Promise.resolve();

  $effect(() => {
    if (room.epoch) untrack(() => room.chat.reload());
  });

  $effect(() => {
    if (room.unread) room.unread = 0;
  });

  function send(event: SubmitEvent): void {
    event.preventDefault();
    const text = draft.trim();
    if (!text) return;
    draft = '';
    log.scrollTop = 0;
    sending = sending
      .then(() => room.chat.create({ text }))
      .catch((error: unknown) => {
        draft ||= text;
        showError(error);
      });
  }
</script>

<div class="log" role="log" aria-label="Chat" bind:this={log}>
  {#if room.chat.items}
    <div>
      <MoreButton list={room.chat} />
      {#each room.chat.items as note, index (note.id)}
        <ChatMessage {room} {note} previous={room.chat.items[index - 1]} />
      {:else}
        <p class="muted">Nothing has been said yet.</p>
      {/each}
    </div>
  {:else}
    <Loading error={room.chat.error} retry={() => room.chat.reload()} />
  {/if}
</div>
{#if room.canSpeak}
  <form class="row" onsubmit={send}>
    <input
      aria-label="Message"
      placeholder="Say something"
      autocomplete="off"
      maxlength={MAX_CHARS}
      bind:value={draft}
      {@attach (input) => void (matchMedia('(pointer: fine)').matches && input.focus())}
    />
    <Button type="submit" icon="up" label="Send" />
  </form>
{:else}
  <p class="muted small">{room.me?.is_muted ? 'You are muted.' : 'Viewers can read the chat, but not write in it.'}</p>
{/if}

<style>
  /* Reversed, it stays at its end as messages come. */
  .log {
    display: flex;
    flex-direction: column-reverse;
    padding-bottom: var(--space-2);
    overflow-y: auto;
  }

  form,
  p {
    padding: var(--space-2) var(--space-3);
  }

  .log + * {
    border-top: var(--border);
  }
</style>
