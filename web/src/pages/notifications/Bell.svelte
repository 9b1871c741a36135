<script lang="ts">
  import Icon from '../../ui/Icon.svelte';
  import { unread } from './inbox';

  const MOST = 99;

  const count: number = $derived(unread.value ?? 0);
  const label: string = $derived(count ? `Inbox, ${count} unread` : 'Inbox');
</script>

<a href="./notifications" aria-label={label} title={label}>
  <Icon name="bell" />
  {#if count}<span>{count > MOST ? `${MOST}+` : count}</span>{/if}
</a>

<style>
  a {
    position: relative;
    display: grid;
    flex: none;
    place-items: center;
    width: var(--control);
    height: var(--control);
    border-radius: var(--radius);
    color: var(--muted);

    &:hover {
      background: var(--hover);
      color: var(--text);
    }
  }

  span {
    position: absolute;
    top: 0;
    left: 50%;
    min-width: 14px;
    padding: 0 3px;
    border-radius: 7px;
    background: var(--accent);
    color: var(--on-accent);
    font-size: 10px;
    font-weight: 600;
    line-height: 14px;
    text-align: center;
  }
</style>
