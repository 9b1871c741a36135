<script lang="ts">
  import { onMount } from 'svelte';
  import { api } from '../../api';
  import { apiUrl, messageOf } from '../../api/http';
  import { takeLaunch } from '../../state/machines';
  import { router } from '../../state/router.svelte';
  import TerminalView from '../../terminal/TerminalView.svelte';
  import Alert from '../../ui/Alert.svelte';

  let { idOrName }: { idOrName: string } = $props();
  let url: string | undefined = $state();
  let error: string | undefined = $state();

  onMount(() => void open().catch((cause: unknown) => (error = messageOf(cause))));

  async function open(): Promise<void> {
    const id = (await takeLaunch())?.id ?? idOrName;
    router.rewrite(`machines/${id}`);
    const running = (await api.terminals(id)).find(({ state }) => state === 'running');
    url = apiUrl(`terminals/${(running ?? (await api.createTerminal(id, {}))).id}`).href;
  }
</script>

<a href="./">Machines</a>
{#if error}<Alert>{error}</Alert>{:else}<TerminalView {url} />{/if}
