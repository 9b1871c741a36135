<!-- @component Where a preview sends a browser that has no pass. -->
<script lang="ts">
  import Admitted from './Admitted.svelte';
  import PreviewTicket from './PreviewTicket.svelte';

  const query = new URLSearchParams(location.search);
</script>

<Admitted text="Then the preview opens."><PreviewTicket {query} /></Admitted>
