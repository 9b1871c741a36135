<script lang="ts">
  import type { FileEntry } from '../../api/types';
  import { formatBytes, formatMoment } from '../../ui/format';
  import Icon from '../../ui/Icon.svelte';
  import Menu, { type MenuItem } from '../../ui/Menu.svelte';
  import { kindOf, shown } from './paths';

  let { entry, name, actions, onopen }: { entry: FileEntry; name: string; actions: MenuItem[][]; onopen: () => void } =
    $props();
  const isFolder: boolean = $derived(kindOf(entry) === 'folder');
  const facts: string = $derived(`${entry.mode} · ${entry.owner}:${entry.group} · ${formatMoment(entry.modified_at)}`);
</script>

<li class="row">
  <button
    class="row spacer"
    title="{shown(name)}&#10;{facts}"
    disabled={!isFolder && kindOf(entry) !== 'file'}
    onclick={onopen}
  >
    <span class={['row', isFolder ? 'folder' : 'muted']}><Icon name={isFolder ? 'folder' : 'file'} /></span>
    <span class="clip">
      {shown(name)}{#if entry.link_target}<span class="muted">&nbsp;→ {shown(entry.link_target)}</span>{/if}
    </span>
  </button>
  {#if !isFolder}<span class="muted small size">
      {entry.type === 'file' ? formatBytes(entry.size) : entry.type}
    </span>{/if}
  <Menu label="Actions on {shown(name)}" icon="more" heading={facts} groups={actions} />
</li>

<style>
  li {
    gap: var(--space-1);
    border-radius: var(--radius);

    &:hover {
      background: var(--hover);
    }
  }

  button {
    min-width: 0;
    height: var(--control);
    padding-left: var(--space-2);
    border-radius: var(--radius);

    &:disabled {
      cursor: default;
    }
  }

  .folder {
    color: var(--accent);
  }

  .size {
    font-variant-numeric: tabular-nums;
    white-space: nowrap;
  }
</style>
