<!-- @component Chooses a snippet, asks for its parameters, and shows what will be typed. -->
<script lang="ts">
  import { api } from '../../api';
  import type { Snippet } from '../../api/types';
  import { follow } from '../../state/loaded.svelte';
  import Button from '../../ui/Button.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import Empty from '../../ui/Empty.svelte';
  import Field from '../../ui/Field.svelte';
  import Form from '../../ui/Form.svelte';
  import Loading from '../../ui/Loading.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import type { Run } from './SnippetRun.svelte';
  import SnippetSummary from './SnippetSummary.svelte';

  interface Props {
    onrun: (run: Omit<Run, 'terminalId'>) => void;
    onclose: () => void;
  }

  let { onrun, onclose }: Props = $props();
  const snippets = follow(api.allSnippets, ['snippet.']);
  let search: string = $state('');
  let chosen: Snippet | undefined = $state.raw();
  let fields: { name: string; hint?: string; value: string; required: boolean }[] = $state([]);
  const found: Snippet[] | undefined = $derived(
    snippets.value?.filter(({ name, description }) =>
      `${name} ${description}`.toLowerCase().includes(search.toLowerCase()),
    ),
  );

  const focusFirst = (form: HTMLElement): void => form.querySelector<HTMLElement>('input, [type=submit]')?.focus();

  function choose(snippet?: Snippet): void {
    chosen = snippet;
    fields = (snippet?.parameters ?? []).map(({ name, description, default: usual }) => ({
      name,
      hint: description ?? undefined,
      value: usual ?? '',
      required: typeof usual !== 'string',
    }));
  }

  function onkeydown(event: KeyboardEvent): void {
    if (event.key !== 'Enter') return;
    // The key would go on to press the next form's button.
    event.preventDefault();
    choose(found?.[0]);
  }

  async function run(snippet: Snippet): Promise<void> {
    const values = Object.fromEntries(fields.map(({ name, value }) => [name, value]));
    onrun({ snippet, values, ...(await api.renderSnippet(snippet.id, values)) });
  }
</script>

<Dialog title={chosen ? `Run ${chosen.name}` : 'Run a snippet'} {onclose}>
  {#if chosen}
    {@const snippet = chosen}
    <div {@attach focusFirst}>
      <Form verb="Run" action={() => run(snippet)}>
        {#if snippet.description}<p class="muted note">{snippet.description}</p>{/if}
        <pre class="output">{snippet.steps.map(({ command }) => command).join('\n')}</pre>
        {#each fields as field (field.name)}
          <Field label={field.name} hint={field.hint}>
            <TextInput required={field.required} bind:value={field.value} />
          </Field>
        {/each}
        {#snippet secondary()}<Button onclick={() => choose()}>Back</Button>{/snippet}
      </Form>
    </div>
  {:else}
    <TextInput type="search" aria-label="Search snippets" placeholder="Search" {onkeydown} bind:value={search} />
    {#if !found}
      <Loading error={snippets.error} retry={() => snippets.reload()} />
    {:else}
      <div class="choices">
        {#each found as snippet (snippet.id)}
          <button onclick={() => choose(snippet)}><SnippetSummary {snippet} /></button>
        {:else}
          <Empty
            icon="braces"
            title={search ? 'No snippet matches' : 'No snippets yet'}
            text="Add one with the link below."
          />
        {/each}
      </div>
    {/if}
    <a class="link" href="./snippets">Manage snippets</a>
  {/if}
</Dialog>

<style>
  .choices {
    max-height: 50dvh;
    margin-inline: calc(-1 * var(--space-2));
    overflow-y: auto;
  }

  button {
    display: block;
    width: 100%;
    padding: var(--space-2);
    border-radius: var(--radius);
    text-align: left;

    &:hover {
      background: var(--hover);
    }
  }
</style>
