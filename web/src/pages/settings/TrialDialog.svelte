<!-- @component What a change of settings would do, and the button that makes it. -->
<script lang="ts" module>
  import type { SettingsTest } from '../../api/settings';

  export interface Trial {
    title: string;
    outcome: SettingsTest;
    apply: () => Promise<void>;
  }
</script>

<script lang="ts">
  import type { Setting } from '../../api/types';
  import Alert from '../../ui/Alert.svelte';
  import Button from '../../ui/Button.svelte';
  import CodeSpans from '../../ui/CodeSpans.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import Form from '../../ui/Form.svelte';
  import Changes from './Changes.svelte';

  let { trial, registry, onclose }: { trial: Trial; registry: Setting[]; onclose: () => void } = $props();
  const { changes, warnings } = $derived(trial.outcome);
  const faults: [string, string][] = $derived(Object.entries(trial.outcome.faults));
  const isIdle: boolean = $derived(!Object.keys(changes).length);
</script>

<Dialog title={trial.title} wide {onclose}>
  <Form verb="Apply" disabled={isIdle || faults.length > 0} action={() => trial.apply().then(onclose)}>
    {#if !isIdle}<Changes {changes} {registry} />{/if}
    {#each faults as [key, fault] (key)}
      <Alert>
        <strong>{registry.find((setting) => setting.key === key)?.title ?? key}:</strong>
        <CodeSpans text={fault} />
      </Alert>
    {/each}
    {#each warnings as warning, index (index)}<Alert tone="warning">{warning}</Alert>{/each}
    <p class="muted">
      {#if faults.length}
        Nothing has changed. All apply or none, so mend these first.
      {:else if isIdle}
        The settings have these values already.
      {:else}
        Nothing has changed yet.
      {/if}
    </p>
    {#snippet secondary()}<Button onclick={onclose}>Back</Button>{/snippet}
  </Form>
</Dialog>
