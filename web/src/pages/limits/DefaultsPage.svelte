<script lang="ts">
  import Page from '../../ui/Page.svelte';
  import LimitsPart from './LimitsPart.svelte';
  import NearLimits from './NearLimits.svelte';
</script>

<Page title="Default limits" text="They apply where nothing else is set.">
  <LimitsPart
    title="Default for each user"
    text="A limit that you unset goes back to its built-in value, if it has one."
    path="platform/limits"
  />
  <LimitsPart
    title="Default pool of each organization"
    text="All its members share it. The pool of one is under Organizations."
    path="platform/pool"
  />
  <NearLimits all />
</Page>
