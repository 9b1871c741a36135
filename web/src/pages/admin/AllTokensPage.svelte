<script lang="ts">
  import Page from '../../ui/Page.svelte';
  import TokenTable from '../access/TokenTable.svelte';
</script>

<Page title="Tokens" text="Those of all members and service accounts."><TokenTable query={{ all: true }} /></Page>
