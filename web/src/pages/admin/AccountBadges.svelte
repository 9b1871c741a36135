<!-- @component What stands out about a user. -->
<script lang="ts">
  import type { Account } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import Badge from '../../ui/Badge.svelte';

  let { user }: { user: Account & { is_disabled?: boolean } } = $props();
</script>

{#if user.id === account.user?.id}<Badge tone="accent" text="You" />{/if}
{#if user.is_disabled}<Badge tone="warning" text="Disabled" />{/if}
{#if user.is_blocked}<Badge tone="danger" text="Blocked" />{/if}
{#if user.has_second_factor}<Badge tone="good" text="Second factor" />{/if}
