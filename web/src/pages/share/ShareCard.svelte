<!-- @component One share: its terms, its statistics, and those who came. -->
<script lang="ts">
  import type { Share } from '../../api/types';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import { formatCount, formatName } from '../../ui/format';
  import Menu, { type MenuItem } from '../../ui/Menu.svelte';
  import Time from '../../ui/Time.svelte';
  import Attendees from './Attendees.svelte';
  import { changeShare, confirmEndShare, isLive } from './shares';

  let { share, title, onlink }: { share: Share; title: string; onlink: () => void } = $props();
  const { uses, present, most_present, messages, annotations } = $derived(share.statistics);
  const audience: string = $derived(share.to?.name ?? 'anyone with the link');
  const outOf = (count: number, limit?: number | null): string => (limit ? `${count} of ${limit}` : `${count}`);
  const groups: MenuItem[][] = $derived([
    [
      {
        text: share.is_paused ? 'Resume' : 'Pause',
        run: () => changeShare(share, { is_paused: !share.is_paused }),
      },
      {
        text: share.is_locked ? 'Unlock typing' : 'Lock typing to presenters',
        run: () => changeShare(share, { is_locked: !share.is_locked }),
      },
      {
        text: share.needs_approval ? 'Let people in without asking' : 'Ask me first',
        run: () => changeShare(share, { needs_approval: !share.needs_approval }),
      },
    ],
    [{ text: 'End share', danger: true, run: () => confirmEndShare(share) }],
  ]);
</script>

<article class={['card', { muted: !isLive(share) }]} aria-label="{title}, for {audience}">
  <header class="row">
    <strong class="clip">{title}</strong>
    {#if isLive(share)}
      {#if share.is_paused}<Badge tone="warning" text="Paused" />{/if}
      {#if share.is_locked}<Badge tone="warning" text="Locked" />{/if}
      <span class="spacer"></span>
      <Button look="quiet" icon="link" label="Link and code" onclick={onlink} />
      <Menu label="Actions on the share" icon="more" {groups} />
    {:else}
      <Badge text="Ended" />
    {/if}
  </header>
  <dl class="facts small">
    <dt>For</dt>
    <dd>{audience}</dd>
    <dt>Role</dt>
    <dd>{formatName(share.role)}, {share.shows_history ? 'with' : 'without'} history</dd>
    {#if share.ended_at}
      <dt>Ended</dt>
      <dd><Time at={share.ended_at} /></dd>
    {:else}
      <dt>Expires</dt>
      <dd>
        {#if share.expires_at}<Time at={share.expires_at} />{:else}never{/if}
      </dd>
    {/if}
    <dt>People</dt>
    <dd>{outOf(uses, share.max_uses)} joined, {outOf(present, share.max_participants)} here, {most_present} at most</dd>
    <dt>Notes</dt>
    <dd>{formatCount(messages, 'message')}, {formatCount(annotations, 'annotation')}</dd>
  </dl>
  {#if isLive(share) && uses > 0}<Attendees shareId={share.id} />{/if}
</article>

<style>
  header {
    gap: 2px;
    min-height: var(--control);
    margin: var(--space-1) var(--space-1) 0 var(--space-3);
  }

  dl {
    padding: 0 var(--space-3) var(--space-3);
  }
</style>
