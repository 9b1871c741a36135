<script lang="ts">
  import type { Note } from '../../../api/types';
  import Menu, { type MenuItem } from '../../../ui/Menu.svelte';
  import Time from '../../../ui/Time.svelte';
  import { showError } from '../../../ui/toasts.svelte';
  import PersonName from '../PersonName.svelte';
  import type { Room } from './room.svelte';

  const REACTIONS = { '👍': 'Yes', '👎': 'No', '🎉': 'Well done', '👀': 'Looking', '😄': 'Funny', '❓': 'Unclear' };
  /** Within this time, a run of one person's messages stands under one name. */
  const RUN_MS = 120_000;

  let { room, note, previous }: { room: Room; note: Note; previous?: Note } = $props();
  const continues: boolean = $derived(
    previous?.author_id === note.author_id && Date.parse(note.created_at) - Date.parse(previous.created_at) < RUN_MS,
  );
  const groups: MenuItem[][] = $derived([
    Object.entries(room.canSpeak ? REACTIONS : {}).map(([emoji, text]) => ({
      text: `${emoji} ${text}`,
      run: () => toggle(emoji),
    })),
    room.canDelete(note) ? [{ text: 'Delete', danger: true, run: () => room.chat.delete(note).catch(showError) }] : [],
  ]);

  const gave = (emoji: string): boolean => note.reactions[emoji]?.includes(room.me?.id ?? '') ?? false;
  const toggle = (emoji: string): void => void room.chat.react(note, emoji, !gave(emoji)).catch(showError);
</script>

<article aria-label="From {note.author_name}">
  {#if !continues}
    <header class="row">
      <PersonName name={note.author_name} hasAccount={note.has_account} color={note.color} />
      <span class="muted small"><Time at={note.created_at} /></span>
    </header>
  {/if}
  <div class="said">
    <p dir="auto">{note.text}</p>
    {#if groups.flat().length}<span class="menu"><Menu label="React or delete" icon="more" {groups} /></span>{/if}
  </div>
  <div class="row wrap reactions">
    {#each Object.entries(note.reactions) as [emoji, people] (emoji)}
      <button class="small" aria-pressed={gave(emoji)} disabled={!room.canSpeak} onclick={() => toggle(emoji)}>
        {emoji}
        {people.length}
      </button>
    {/each}
  </div>
</article>

<style>
  article {
    padding: 1px var(--space-3);
  }

  header {
    margin-top: var(--space-2);
    white-space: nowrap;
  }

  .said {
    position: relative;
    padding: 0 var(--control) 0 14px;
  }

  p {
    overflow: clip;
    overflow-wrap: anywhere;
    white-space: pre-wrap;
  }

  .menu {
    position: absolute;
    top: -5px;
    right: -4px;

    @media (hover: hover) {
      article:not(:hover, :focus-within) & {
        opacity: 0;
      }
    }
  }

  .reactions {
    gap: var(--space-1);
    padding-left: 14px;
  }

  button {
    margin-block: 2px;
    padding: 0 6px;
    border: var(--border);
    border-radius: var(--radius-large);

    &[aria-pressed='true'] {
      border-color: var(--accent);
    }
  }
</style>
