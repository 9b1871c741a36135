<!-- @component Who has joined a share, with those who knock first. -->
<script lang="ts">
  import { api } from '../../api';
  import type { Attendee } from '../../api/types';
  import { follow } from '../../state/loaded.svelte';
  import Button from '../../ui/Button.svelte';
  import Menu from '../../ui/Menu.svelte';
  import PersonName from './PersonName.svelte';
  import { actionsOnAttendee, changeAttendee } from './shares';

  let { shareId }: { shareId: string } = $props();
  /** The share is read again every few seconds, which is no reason to read its attendees. */
  const fixedId: string = $derived(shareId);
  const attendees = follow(() => api.attendees(fixedId), ['attendee.']);
  const shown: Attendee[] = $derived(
    ['waiting', 'admitted'].flatMap((wanted) => attendees.value?.filter(({ state }) => state === wanted) ?? []),
  );
</script>

{#if shown.length || attendees.error}
  <ul aria-label="Attendees">
    {#if attendees.error}<li class="row warning small">{attendees.error}</li>{/if}
    {#each shown as attendee (attendee.id)}
      {@const { id, name, user_id, role, is_muted } = attendee}
      <li class="row">
        <PersonName {name} hasAccount={Boolean(user_id)} />
        {#if attendee.state === 'waiting'}
          <Button small look="primary" label="Admit {name}" onclick={() => changeAttendee(id, { state: 'admitted' })}>
            Admit
          </Button>
          <Button
            look="quiet"
            icon="close"
            label="Turn {name} away"
            onclick={() => changeAttendee(id, { state: 'removed' })}
          />
        {:else}
          <span class="muted small">{role}{is_muted ? ', muted' : ''}</span>
          <Menu label="Actions on {name}" icon="more" groups={actionsOnAttendee(attendee)} />
        {/if}
      </li>
    {/each}
  </ul>
{/if}

<style>
  ul {
    max-height: 40dvh;
    padding: var(--space-1) var(--space-1) var(--space-1) var(--space-3);
    overflow-y: auto;
    border-top: var(--border);
  }

  li {
    gap: var(--space-1);
    white-space: nowrap;
  }
</style>
