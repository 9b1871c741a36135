<!-- @component What a batch will act on. -->
<script lang="ts">
  let { items }: { items: { name: string }[] } = $props();
</script>

<p class="output">{items.map(({ name }) => name).join(', ')}</p>

<style>
  p {
    max-height: 20dvh;
  }
</style>
