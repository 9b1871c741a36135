<!-- @component Edits, presets and rollbacks are all tested before they apply. -->
<script lang="ts">
  import { settings, type SettingEdits, type SettingsPreset, type SettingsRevision } from '../../api/settings';
  import type { Page as Listed, Setting } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { follow } from '../../state/loaded.svelte';
  import Loading from '../../ui/Loading.svelte';
  import Page from '../../ui/Page.svelte';
  import { showSuccess } from '../../ui/toasts.svelte';
  import Views, { viewIn } from '../../ui/Views.svelte';
  import History from './History.svelte';
  import Presets from './Presets.svelte';
  import SecretKey from './SecretKey.svelte';
  import SettingsForm from './SettingsForm.svelte';
  import TrialDialog, { type Trial } from './TrialDialog.svelte';

  const VIEWS = { values: 'Values', presets: 'Presets', history: 'History' };

  const loaded = follow(
    () => account.ifAllowed('setting.read', async () => (await settings.list()).items),
    ['settings.'],
  );
  const registry: Setting[] = $derived(loaded.value ?? []);
  const view: string = $derived(viewIn(VIEWS));
  const mayUpdate: boolean = $derived(account.can('setting.update'));
  let edits: SettingEdits = $state({});
  let trial: Trial | undefined = $state.raw();

  async function prepare(title: string, values: SettingEdits, change?: () => Promise<Listed<Setting>>): Promise<Trial> {
    async function apply(): Promise<void> {
      loaded.value = (await (change?.() ?? settings.change(values))).items;
      // What was typed since the test stays an edit.
      edits = Object.fromEntries(Object.entries(edits).filter(([key, edit]) => String(edit) !== String(values[key])));
      showSuccess('Settings saved.');
    }
    return { title, outcome: await settings.test(values), apply };
  }

  const prepareEdits = (): Promise<Trial> => prepare('What would change', $state.snapshot(edits));

  async function test(): Promise<void> {
    trial = await prepareEdits();
  }

  /** It stops to ask only if the test has something to say. */
  async function apply(): Promise<void> {
    const tested = await prepareEdits();
    if (tested.outcome.warnings.length || Object.keys(tested.outcome.faults).length) trial = tested;
    else await tested.apply();
  }

  async function use({ title, values }: SettingsPreset): Promise<void> {
    trial = await prepare(`Use ${title}`, values as SettingEdits);
  }

  async function rollBack({ id, changes }: SettingsRevision): Promise<void> {
    const values = Object.fromEntries(Object.entries(changes).map(([key, { from }]) => [key, from]));
    trial = await prepare('Roll back', values as SettingEdits, () => settings.rollBack(id));
  }
</script>

<Page title="Settings" text="Changes apply together and at once, without a restart.">
  {#snippet actions()}{#if registry.length}<Views views={VIEWS} />{/if}{/snippet}
  {#if !loaded.value}
    <Loading error={loaded.error} retry={() => loaded.reload()} />
  {:else if registry.length && view === 'history'}
    <History {registry} rollBack={mayUpdate ? rollBack : undefined} />
  {:else if registry.length && view === 'presets'}
    <Presets {registry} use={mayUpdate ? use : undefined} />
  {:else}
    <SettingsForm {registry} disabled={!mayUpdate} {test} {apply} bind:edits />
    {#if account.can('key.rotate')}<SecretKey />{/if}
  {/if}
</Page>

{#if trial}<TrialDialog {trial} {registry} onclose={() => (trial = undefined)} />{/if}
