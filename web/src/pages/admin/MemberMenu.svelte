<script lang="ts">
  import type { User } from '../../api/types';
  import Menu, { type MenuItem } from '../../ui/Menu.svelte';
  import MemberDialog from './MemberDialog.svelte';
  import { actionsOnMember, labelOf } from './members';

  let { user, onremoved }: { user: User; onremoved?: () => void } = $props();
  let isEditing: boolean = $state(false);
  const items: MenuItem[] = $derived(actionsOnMember(user, () => (isEditing = true), onremoved));
</script>

{#if items.length}<Menu label="Actions on {labelOf(user)}" icon="more" groups={[items]} />{/if}
{#if isEditing}<MemberDialog {user} onclose={() => (isEditing = false)} />{/if}
