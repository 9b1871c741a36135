<script lang="ts">
  import { apiUrl } from '../../api/http';
  import Empty from '../../ui/Empty.svelte';
  import Logo from '../../ui/Logo.svelte';
  import Part from '../../ui/Part.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import { groupsOf, type Description, type Group } from './openapi';
  import OperationRow from './OperationRow.svelte';

  let { description }: { description: Description } = $props();
  let search: string = $state('');
  const groups: Group[] = $derived(groupsOf(description, search));
  const parts: Record<string, HTMLElement> = $state({});
</script>

<header>
  <div class="row">
    <a href="./" title="Berth"><Logo /></a>
    <TextInput type="search" aria-label="Search the routes" placeholder="Search the routes" bind:value={search} />
    <span class="spacer"></span>
    <a class="tab-link" href={apiUrl('openapi.json').href} target="_blank">JSON</a>
    <a class="tab-link" href={apiUrl('openapi.yaml').href} target="_blank">YAML</a>
  </div>
</header>

<div class="page">
  <nav class="wide-only" aria-label="Groups">
    {#each groups as { title, operations } (title)}
      <button class="tab-link row" onclick={() => parts[title]?.scrollIntoView()}>
        <span class="spacer clip">{title}</span><span class="small">{operations.length}</span>
      </button>
    {/each}
  </nav>
  <main class="stack">
    <div>
      <h1>API reference</h1>
      <p class="muted note">
        Berth {description.info.version}. Routes are under <code>{apiUrl('').href}</code>. Send a
        <a class="link" href="./account/tokens">token</a> as <code>Authorization: Bearer</code>. In an example, replace
        the words in capitals.
      </p>
    </div>
    {#each groups as { title, operations } (title)}
      <div class="part" bind:this={parts[title]}>
        <Part {title}>
          <div class="card">
            {#each operations as operation (operation.operationId)}
              <OperationRow {operation} schemas={description.components.schemas} />
            {/each}
          </div>
        </Part>
      </div>
    {:else}
      <Empty icon="search" title="No route has these words" text="Try fewer words, or a part of the path." />
    {/each}
  </main>
</div>

<style>
  header {
    position: sticky;
    top: 0;
    z-index: 1;
    border-bottom: var(--border);
    background: var(--surface);

    :global(input) {
      max-width: 360px;
    }
  }

  header > div,
  .page {
    max-width: var(--page);
    min-height: var(--bar);
    margin: auto;
    padding-inline: var(--space-4);
  }

  .page {
    display: flex;
    align-items: start;
    gap: var(--space-5);
  }

  nav {
    position: sticky;
    top: calc(var(--bar) + 1px);
    display: grid;
    flex: 0 0 190px;
    grid-template-columns: minmax(0, 1fr);
    max-height: calc(100dvh - var(--bar) - 1px);
    padding-block: var(--space-5);
    overflow-y: auto;
    scrollbar-width: thin;
  }

  button {
    text-align: left;
  }

  main {
    flex: 1;
    padding-block: var(--space-5);
  }

  .part {
    scroll-margin-top: 56px;
  }

  .card {
    overflow: clip;
  }
</style>
