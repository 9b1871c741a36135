<!-- @component A script or a file's text, which a phone must not correct. -->
<script lang="ts">
  import type { HTMLTextareaAttributes } from 'svelte/elements';

  let { value = $bindable(), ...rest }: HTMLTextareaAttributes & { value: string | null | undefined } = $props();
</script>

<textarea rows="3" autocapitalize="none" spellcheck="false" bind:value {...rest}></textarea>
