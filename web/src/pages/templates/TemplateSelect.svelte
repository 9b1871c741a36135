<!-- @component One template, by id. What is chosen already stays on offer. -->
<script lang="ts">
  import type { Template } from '../../api/templates';

  interface Props {
    offered: Template[] | undefined;
    /** What choosing none means. */
    none: string;
    value: string;
  }

  let { offered = [], none, value = $bindable() }: Props = $props();
</script>

<select bind:value>
  <option value="">{none}</option>
  {#if value && !offered.some(({ id }) => id === value)}<option {value}>{value}</option>{/if}
  {#each offered as { id, name } (id)}<option value={id}>{name}</option>{/each}
</select>
