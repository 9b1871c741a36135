<script lang="ts">
  import type { Note } from './notes';

  let { note }: { note: Note } = $props();
</script>

<span class={{ warning: note.isGap }}>{note.text}</span>
{#if note.typing?.keys}<code>{note.typing.keys}</code>{/if}
