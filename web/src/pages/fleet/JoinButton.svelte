<script lang="ts">
  import type { AgentKind } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import Button, { type Look } from '../../ui/Button.svelte';
  import { TO_JOIN } from './agents';
  import JoinDialog from './JoinDialog.svelte';

  let { kind, look }: { kind: AgentKind; look?: Look } = $props();
  let isOpen: boolean = $state(false);
</script>

{#if account.can(TO_JOIN[kind])}
  <!-- Unless it is the page's main button, a phone has room only for its icon. -->
  <Button {look} icon="server" label="Add {kind}" onclick={() => (isOpen = true)}>
    <span class={{ 'wide-only': look !== 'primary' }}>Add {kind}</span>
  </Button>
{/if}
{#if isOpen}<JoinDialog {kind} onclose={() => (isOpen = false)} />{/if}
