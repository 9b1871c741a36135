<script lang="ts">
  import type { Subscription } from '../../api/billing';
  import Badge from '../../ui/Badge.svelte';

  const LOOKS = {
    trialing: { text: 'Trial', tone: 'accent' },
    active: { text: 'Active', tone: 'good' },
    past_due: { text: 'Past due', tone: 'danger' },
  } as const;

  let { status }: { status: Subscription['status'] } = $props();
</script>

<Badge {...LOOKS[status]} />
