<script lang="ts">
  import { onMount } from 'svelte';
  import { formatRelative } from './format';

  const REFRESH_MS = 20_000;

  let { at }: { at: string } = $props();
  let now: number = $state(Date.now());

  onMount(() => {
    const timer = setInterval(() => (now = Date.now()), REFRESH_MS);
    return () => clearInterval(timer);
  });
</script>

<time datetime={at} title={new Date(at).toLocaleString()}>{formatRelative((Date.parse(at) - now) / 1000)}</time>
