<!-- @component Who is at the terminal in front, and what the user can do among them. Alone, it takes no room. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import type { Hand } from '../../../api/types';
  import Button from '../../../ui/Button.svelte';
  import type { IconName } from '../../../ui/icons';
  import Menu from '../../../ui/Menu.svelte';
  import Faces from './Faces.svelte';
  import { Following, type Stage } from './following.svelte';
  import { lacksControl } from './hands';
  import type { Room } from './room.svelte';

  interface Props {
    stage: Stage;
    /** Others may come, so it shows without them. */
    isExpecting?: boolean;
    /** The panel with people and chat is open. */
    isOpen: boolean;
    ontoggle: () => void;
  }

  interface Toggle {
    icon: IconName;
    text: string;
    isOn: boolean;
    run: () => void;
  }

  let { stage, isExpecting = false, isOpen, ontoggle }: Props = $props();
  const following = new Following(untrack(() => stage));
  const room: Room | undefined = $derived(stage.room);
  const isInUse: boolean = $derived(
    Boolean(room?.others.length || room?.annotations.items?.length || room?.unread || following.isLeading),
  );

  function togglesIn(room: Room): Toggle[] {
    const { me } = room;
    const { leader, isLeading, isFollowing } = following;
    const hand = (kind: Hand, icon: IconName, text: string): Toggle => {
      const isOn = me?.hand === kind;
      return { icon, text, isOn, run: () => room.setHand(isOn ? null : kind) };
    };
    const toggles: (Toggle | false | undefined)[] = [
      leader &&
        !isLeading && {
          icon: 'follow',
          text: `Follow ${leader.name}`,
          isOn: isFollowing,
          run: () => following.toggleFollowing(),
        },
      room.canLead && {
        icon: 'monitor',
        text: 'Lead the view',
        isOn: isLeading,
        run: () => (following.isLeading = !isLeading),
      },
      me && !me.is_muted && me.role !== 'owner' && hand('question', 'hand', 'Raise a hand'),
      me && !me.is_muted && lacksControl(me) && hand('control', 'terminal', 'Ask for control'),
      room.canSpeak && {
        icon: 'pen',
        text: 'Annotate',
        isOn: room.isDrawing,
        run: () => (room.isDrawing = !room.isDrawing),
      },
    ];
    return toggles.flatMap((toggle) => toggle || []);
  }
</script>

{#if room?.me && (isExpecting || isInUse || isOpen)}
  {@const toggles = togglesIn(room)}
  <div class="row wide-only" role="group" aria-label="Room">
    {#each toggles as { icon, text, isOn, run } (icon)}
      {#if icon === 'follow'}
        <Button look="quiet" {icon} aria-pressed={isOn} onclick={run}><span class="clip">{text}</span></Button>
      {:else}
        <Button look="quiet" {icon} label={text} aria-pressed={isOn} onclick={run} />
      {/if}
    {/each}
    <Button look="quiet" label="People and chat" aria-pressed={isOpen} onclick={ontoggle}>
      <Faces {room} most={4} />
    </Button>
  </div>
  <div class="row narrow-only">
    <Menu
      label="Room"
      groups={[
        [{ text: 'People and chat', run: ontoggle }],
        toggles.map(({ text, isOn, run }) => ({ text: isOn ? `${text} ✓` : text, run })),
      ]}
    >
      <Faces {room} most={0} />
    </Menu>
  </div>
{/if}

<style>
  div {
    flex: none;
    gap: 2px;

    & > :global(button.quiet[aria-pressed='true']) {
      color: var(--accent);
    }
  }

  .wide-only {
    margin-inline: var(--space-1);
    padding-inline: var(--space-1);
    border-inline: var(--border);
  }

  span {
    max-width: 140px;
  }
</style>
