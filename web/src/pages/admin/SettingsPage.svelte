<!-- @component A form made from the server's registry, so a new setting needs no change here. -->
<script lang="ts">
  import { onMount } from 'svelte';
  import { api } from '../../api';
  import { messageOf } from '../../api/http';
  import type { Setting, SettingValue } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { events } from '../../state/events.svelte';
  import Button from '../../ui/Button.svelte';
  import Form from '../../ui/Form.svelte';
  import Loading from '../../ui/Loading.svelte';
  import Page from '../../ui/Page.svelte';
  import { toasts } from '../../ui/toasts.svelte';
  import SecretKey from './SecretKey.svelte';
  import SettingRow from './SettingRow.svelte';

  let settings: Setting[] = $state.raw([]);
  let error: string | undefined = $state();
  /** The values that were changed and not yet saved; null asks for the default. */
  let edits: Record<string, SettingValue | null> = $state({});
  const categories: string[] = $derived([...new Set(settings.map(categoryOf))]);
  const unchanged: boolean = $derived(Object.keys(edits).length === 0);

  onMount(() => events.follow({ reload, apply: ({ type }) => type === 'settings.changed' && void reload() }));

  function categoryOf({ key }: Setting): string {
    return key.slice(0, key.indexOf('.')).replaceAll('_', ' ');
  }

  async function reload(): Promise<void> {
    if (!account.can('setting.read')) return;
    try {
      settings = (await api.settings()).items;
    } catch (cause) {
      error = messageOf(cause);
    }
  }

  async function save(): Promise<void> {
    settings = (await api.changeSettings(edits)).items;
    edits = {};
    toasts.show({ text: 'Settings saved.', tone: 'good' });
  }
</script>

<Page title="Settings" text="Changes apply at once, without a restart.">
  {#if settings.length}
    <Form verb="Save changes" action={save} disabled={unchanged}>
      {#each categories as category (category)}
        <section>
          <h2>{category}</h2>
          <fieldset class="card" disabled={!account.can('setting.update')}>
            {#each settings.filter((setting) => categoryOf(setting) === category) as setting (setting.key)}
              <SettingRow {setting} bind:edit={edits[setting.key]} />
            {/each}
          </fieldset>
        </section>
      {/each}
      {#snippet secondary()}<Button disabled={unchanged} onclick={() => (edits = {})}>Discard</Button>{/snippet}
    </Form>
  {:else if account.can('setting.read')}
    <Loading {error} retry={reload} />
  {/if}
  {#if account.can('key.rotate')}<SecretKey />{/if}
</Page>

<style>
  h2 {
    margin-bottom: var(--space-2);

    &::first-letter {
      text-transform: uppercase;
    }
  }
</style>
