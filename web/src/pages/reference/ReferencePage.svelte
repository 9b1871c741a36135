<!-- @component It needs no login. Its code loads only for those who come here. -->
<script lang="ts">
  import { onMount } from 'svelte';
  import { request } from '../../api/http';
  import { Loaded } from '../../state/loaded.svelte';
  import Loading from '../../ui/Loading.svelte';
  import type { Description } from './openapi';

  const page = new Loaded(() =>
    Promise.all([import('./Reference.svelte'), request<Description>('GET', 'openapi.json')]),
  );

  onMount(() => page.reload());
</script>

<svelte:head><title>API reference · Berth</title></svelte:head>

{#if page.value}
  {@const [{ default: Reference }, description] = page.value}
  <Reference {description} />
{:else}
  <Loading error={page.error} retry={() => page.reload()} />
{/if}
