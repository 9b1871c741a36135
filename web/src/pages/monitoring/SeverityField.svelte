<script lang="ts" module>
  import type { Severity } from '../../api/monitoring';
  import type { Tone } from '../../ui/Dot.svelte';

  export const SEVERITIES: Record<Severity, { text: string; tone: Tone }> = {
    info: { text: 'Info', tone: 'accent' },
    warning: { text: 'Warning', tone: 'warning' },
    critical: { text: 'Critical', tone: 'danger' },
  };
</script>

<script lang="ts">
  import Field from '../../ui/Field.svelte';

  let { severity = $bindable() }: { severity: Severity } = $props();
</script>

<Field label="Severity" hint="A critical one is told with high priority.">
  <select bind:value={severity}>
    {#each Object.entries(SEVERITIES) as [value, { text }] (value)}<option {value}>{text}</option>{/each}
  </select>
</Field>
