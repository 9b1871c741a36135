<!-- @component What can be chosen for a terminal both when it opens and later. -->
<script lang="ts" module>
  import type { Terminal } from '../../api/types';

  export type TerminalChoices = Pick<Terminal, 'name' | 'size_rule' | 'ends_with_viewer'>;
</script>

<script lang="ts">
  import type { Snippet } from 'svelte';
  import Check from '../../ui/Check.svelte';
  import Field from '../../ui/Field.svelte';

  let { value = $bindable(), children }: { value: TerminalChoices; children?: Snippet } = $props();
</script>

<Field label="Name"><input maxlength="100" bind:value={value.name} /></Field>
{@render children?.()}
<Field label="Size with several writers">
  <select bind:value={value.size_rule}>
    <option value="latest">Whoever typed or resized last</option>
    <option value="smallest">The smallest window</option>
    <option value="largest">The largest window</option>
  </select>
</Field>
<Check
  label="End with its viewer"
  hint="The program ends when the last page that shows it is left, closed or reloaded."
  bind:checked={value.ends_with_viewer}
/>
