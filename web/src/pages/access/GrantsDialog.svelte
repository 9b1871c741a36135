<!-- @component Who has which level, on a machine or a template, or in a group. Each change applies at once. -->
<script lang="ts">
  import { api } from '../../api';
  import type { GrantsPath } from '../../api/admin';
  import { messageOf } from '../../api/http';
  import type { Colleague, Level } from '../../api/types';
  import { follow } from '../../state/loaded.svelte';
  import Alert from '../../ui/Alert.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import CodeSpans from '../../ui/CodeSpans.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import Field from '../../ui/Field.svelte';
  import Form from '../../ui/Form.svelte';
  import { formatName } from '../../ui/format';
  import Loading from '../../ui/Loading.svelte';
  import ColleagueSelect from './ColleagueSelect.svelte';

  interface Props {
    title: string;
    path: GrantsPath;
    /** What each level allows. */
    levels: Record<Level, string>;
    /** What the levels are called here. */
    names?: Record<Level, string>;
    offers: (colleague: Colleague) => boolean;
    /** Stands for an empty list. */
    nobody: string;
    canChange?: boolean;
    onclose: () => void;
  }

  let { title, path, levels, names, offers, nobody, canChange = true, onclose }: Props = $props();
  const grants = follow(() => api.grants(path), ['grant.', 'template.updated']);
  let chosenId: string = $state('');
  let level: Level = $state('use');
  let failure: string | undefined = $state();

  async function add(): Promise<void> {
    await api.setGrant(path, chosenId, level);
    chosenId = '';
  }

  async function report(change: Promise<unknown>): Promise<void> {
    failure = await change.then(() => undefined, messageOf);
  }
</script>

{#snippet options()}
  {#each Object.keys(levels) as name (name)}<option value={name}>
      {names?.[name as Level] ?? formatName(name)}
    </option>{/each}
{/snippet}

<Dialog {title} {onclose}>
  {#if canChange}
    <Form verb="Add" action={add}>
      <div class="pair">
        <Field label="Who">
          <ColleagueSelect
            offers={(colleague) => offers(colleague) && !grants.value?.some(({ id }) => id === colleague.id)}
            bind:value={chosenId}
          />
        </Field>
        <Field label="Level"><select bind:value={level}>{@render options()}</select></Field>
        <p class="muted small">{levels[level]}</p>
      </div>
    </Form>
  {/if}
  {#if failure}<Alert><CodeSpans text={failure} /></Alert>{/if}
  {#if grants.value}
    <!-- A level that was refused goes back to what it is. -->
    {#key failure}
      <ul>
        {#each grants.value as { id, name, email, is_group, level } (id)}
          <li class="row">
            <span class="clip spacer">
              {email ?? name}{#if is_group}<Badge text="Group" />{/if}
            </span>
            <select
              aria-label="Level of {email ?? name}"
              disabled={!canChange}
              value={level}
              onchange={({ currentTarget }) => report(api.setGrant(path, id, currentTarget.value as Level))}
            >
              {@render options()}
            </select>
            {#if canChange}
              <Button
                look="quiet"
                icon="close"
                label="Remove {email ?? name}"
                onclick={() => report(api.deleteGrant(path, id))}
              />
            {/if}
          </li>
        {:else}
          <li class="muted">{nobody}</li>
        {/each}
      </ul>
    {/key}
  {:else}
    <Loading error={grants.error} retry={() => grants.reload()} />
  {/if}
</Dialog>

<style>
  .pair {
    display: grid;
    grid-template-columns: minmax(0, 1fr) 100px;
    gap: var(--space-1) var(--space-2);

    p {
      grid-column: 1 / -1;
    }
  }

  ul {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    gap: var(--space-2);
    padding: var(--space-4) 0 0;
    border-top: var(--border);
    list-style: none;

    select {
      width: 100px;
    }
  }
</style>
