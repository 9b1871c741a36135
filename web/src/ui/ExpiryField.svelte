<script lang="ts">
  import AmountInput from './AmountInput.svelte';
  import Field from './Field.svelte';
  import { DAY, SECONDS } from './format';

  /** Without `usual` seconds, an empty field means never. */
  let { value = $bindable(), usual }: { value: number | undefined; usual?: number } = $props();
</script>

<Field label="Expires in">
  <AmountInput
    label="Expires in"
    units={SECONDS}
    fallback={usual ?? DAY}
    placeholder={usual ? undefined : 'Never'}
    bind:value
  />
</Field>
