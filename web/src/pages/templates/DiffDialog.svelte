<script lang="ts">
  import { untrack } from 'svelte';
  import { templates } from '../../api/templates';
  import { follow } from '../../state/loaded.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import Field from '../../ui/Field.svelte';
  import Loading from '../../ui/Loading.svelte';

  interface Props {
    id: string;
    /** Highest first. */
    versions: string[];
    /** At first it is compared with the one before it, or else with the one after. */
    version: string;
    onclose: () => void;
  }

  const TONES: Record<string, string> = { '+': 'good', '-': 'danger', '@': 'muted' };

  let { id, versions, version, onclose }: Props = $props();
  const index: number = untrack(() => Math.min(versions.indexOf(version), versions.length - 2));
  const ends: Record<'From' | 'To', string> = $state(
    untrack(() => ({ From: versions[index + 1] ?? version, To: versions[index] ?? version })),
  );
  const changes = follow(() => templates.diff(id, ends.From, ends.To));
</script>

<Dialog title="Compare versions" wide {onclose}>
  <div class="columns">
    {#each ['From', 'To'] as const as end (end)}
      <Field label={end}>
        <select bind:value={ends[end]}>
          {#each versions as value (value)}<option {value}>{value}</option>{/each}
        </select>
      </Field>
    {/each}
  </div>
  {#if changes.value && !changes.error}
    <p class="note">Changed: {changes.value.fields.join(', ') || 'nothing'}</p>
    {#if changes.value.diff}
      <div class="output">
        {#each changes.value.diff.split('\n') as line, index (index)}
          <p style:color="var(--{TONES[line.charAt(0)] ?? 'text'})">{line}</p>
        {/each}
      </div>
    {/if}
  {:else}
    <Loading error={changes.error} retry={() => changes.reload()} />
  {/if}
</Dialog>
