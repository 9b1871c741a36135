<script lang="ts">
  import type { Note, Shape } from '../../../api/types';
  import Button from '../../../ui/Button.svelte';
  import { formatName } from '../../../ui/format';
  import type { IconName } from '../../../ui/icons';
  import Menu, { type MenuItem } from '../../../ui/Menu.svelte';
  import { showError } from '../../../ui/toasts.svelte';
  import type { Room } from './room.svelte';

  const SHAPES: [Shape, IconName][] = [
    ['freehand', 'pen'],
    ['line', 'line'],
    ['arrow', 'arrow'],
    ['box', 'box'],
    ['circle', 'circle'],
    ['text', 'text'],
  ];

  let { room, shape = $bindable(), fades = $bindable() }: { room: Room; shape: Shape; fades: boolean } = $props();
  const all: Note[] = $derived(room.annotations.items ?? []);
  const mine: Note[] = $derived(all.filter(({ author_id }) => author_id === room.me?.id));
  const erasers: MenuItem[] = $derived([
    { text: 'Erase my last', run: () => erase(mine.slice(-1)).catch(showError) },
    { text: 'Erase all mine', run: () => erase(mine).catch(showError) },
    ...(room.canLead ? [{ text: 'Erase everyone’s', danger: true, run: () => erase(all).catch(showError) }] : []),
  ]);

  async function erase(notes: Note[]): Promise<void> {
    for (const note of notes) if (room.annotations.find(note.id)) await room.annotations.delete(note);
  }

  function close(): void {
    room.isDrawing = false;
    room.viewer.focus();
  }

  /** This Escape is not for the program in the terminal. */
  function onkeydown(event: KeyboardEvent): void {
    if (event.key !== 'Escape' || document.querySelector(':modal, :popover-open')) return;
    event.stopPropagation();
    close();
  }
</script>

<svelte:window onkeydowncapture={onkeydown} />

<div class="card row" role="toolbar" aria-label="Drawing tools">
  {#each SHAPES as [name, icon] (name)}
    <Button look="quiet" {icon} label={formatName(name)} aria-pressed={shape === name} onclick={() => (shape = name)} />
  {/each}
  <label class="row small" title="After 30 seconds"><input type="checkbox" bind:checked={fades} />Fade</label>
  <Menu label="Erase" icon="trash" groups={[erasers]} />
  <Button look="quiet" icon="close" label="Stop annotating" onclick={close} />
</div>

<style>
  div {
    position: absolute;
    inset: auto 0 var(--space-3);
    gap: 0;
    width: fit-content;
    max-width: 100%;
    margin: auto;
    padding: var(--space-1);
    overflow-x: auto;
    background: var(--raised);
    box-shadow: var(--shadow);
  }

  label {
    gap: var(--space-1);
    padding-inline: var(--space-2);
  }
</style>
