<!-- @component Who is here: the user, then those with a raised hand, then the rest. -->
<script lang="ts">
  import type { Person } from '../../../api/types';
  import Button from '../../../ui/Button.svelte';
  import Icon from '../../../ui/Icon.svelte';
  import Menu from '../../../ui/Menu.svelte';
  import PersonName from '../PersonName.svelte';
  import { actionsOnAttendee } from '../shares';
  import { canGrantControl, grantControl } from './hands';
  import type { Room } from './room.svelte';

  /** A lecture may have a thousand. */
  const STEP = 50;

  let { room }: { room: Room } = $props();
  let count: number = $state(STEP);
  const people: Person[] = $derived([
    ...(room.me ? [room.me] : []),
    ...room.others.toSorted((a, b) => Number(Boolean(b.hand)) - Number(Boolean(a.hand))),
  ]);
</script>

<ul aria-label="People">
  {#each people.slice(0, count) as person (person.id)}
    {@const { name, hand } = person}
    <li class="row">
      <PersonName {name} hasAccount={person.has_account} color={person.color} />
      {#if canGrantControl(room, person)}
        <Button small label="Let {name} type" onclick={() => grantControl(room, person)}>Let type</Button>
      {:else if hand}
        <span class="warning small">{hand === 'control' ? 'wants control' : 'has a question'}</span>
      {:else}
        <span class="muted small">{person === room.me ? 'you, ' : ''}{person.role}</span>
      {/if}
      {#if person.is_muted}<span class="row muted" role="img" aria-label="Muted">
          <Icon name="mute" size={13} />
        </span>{/if}
      {#if hand && room.canLead}
        <Button
          look="quiet"
          small
          icon="hand"
          label="Lower the hand of {name}"
          onclick={() => room.setHand(null, person)}
        />
      {/if}
      {#if person.share_id && room.me?.role === 'owner'}
        <Menu label="Actions on {name}" icon="more" groups={actionsOnAttendee(person)} />
      {/if}
    </li>
  {/each}
  {#if people.length > count}
    <li class="stack"><Button look="quiet" onclick={() => (count += STEP)}>{people.length - count} more</Button></li>
  {/if}
</ul>

<style>
  ul {
    padding: var(--space-1) var(--space-2) var(--space-1) var(--space-3);
    overflow-y: auto;
    border-bottom: var(--border);
  }

  li {
    gap: var(--space-1);
    height: var(--control);
    white-space: nowrap;
  }
</style>
