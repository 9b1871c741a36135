<!-- @component A glance at a room: the first few of the others, and whether a hand or a message waits. -->
<script lang="ts">
  import Icon from '../../../ui/Icon.svelte';
  import { colorOf } from '../colors';
  import type { Room } from './room.svelte';

  let { room, most }: { room: Room; most: number } = $props();
</script>

{#if room.others.some(({ hand }) => hand)}<span class="row warning" title="A hand is raised">
    <Icon name="hand" />
  </span>{/if}
{#if most && room.others.length}
  <span class="row faces">
    {#each room.others.slice(0, most) as { id, name, color } (id)}
      <span title={name} style:background={colorOf(color)}>{[...name][0]?.toUpperCase()}</span>
    {/each}
  </span>
{/if}
{#if room.others.length > most}<span class="small">+{room.others.length - most}</span>{/if}
<Icon name="chat" />
{#if room.unread}<span class="small unread" title="Unread messages">{room.unread}</span>{/if}

<style>
  .faces {
    gap: 0;

    span {
      width: 22px;
      overflow: hidden;
      border-radius: 50%;
      outline: 2px solid var(--surface);
      color: white;
      font-size: 11px;
      line-height: 22px;
    }

    span + span {
      margin-left: -3px;
    }
  }

  .unread {
    color: var(--accent);
    font-weight: 600;
  }
</style>
