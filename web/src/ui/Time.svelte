<script lang="ts">
  import { formatMoment, formatRelative } from './format';

  const REFRESH_MS = 20_000;

  let { at }: { at: string } = $props();
  let now: number = $state(Date.now());

  // A new moment is compared with the present, not with the last tick.
  $effect(() => {
    if (at) now = Date.now();
    const timer = setInterval(() => (now = Date.now()), REFRESH_MS);
    return () => clearInterval(timer);
  });
</script>

<time datetime={at} title={formatMoment(at)}>{formatRelative((Date.parse(at) - now) / 1000)}</time>
