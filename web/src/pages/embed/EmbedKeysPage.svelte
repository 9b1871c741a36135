<script lang="ts">
  import { api } from '../../api';
  import type { EmbedKey } from '../../api/types';
  import { followTemplateNames } from '../../state/lists';
  import { followPages } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import CopyBlock from '../../ui/CopyBlock.svelte';
  import CopyField from '../../ui/CopyField.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { CORES, formatAmount, formatBytes, formatParts, SECONDS } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Page from '../../ui/Page.svelte';
  import TimeCell from '../../ui/TimeCell.svelte';
  import EmbedKeyDialog from './EmbedKeyDialog.svelte';
  import { widgetHtml } from './html';

  const keys = followPages(api.embedKeys, ['embed_key.', 'machine.created', 'machine.deleted']);
  const nameOf = followTemplateNames();
  let isCreating: boolean = $state(false);
  let shown: EmbedKey | undefined = $state.raw();

  function termsOf({
    template_id,
    image,
    profile,
    cpu,
    memory,
    network,
    ttl_seconds,
    max_per_address,
  }: EmbedKey): string {
    return formatParts([
      template_id && nameOf(template_id),
      image,
      profile,
      cpu && formatAmount(Number(cpu), CORES),
      memory && formatBytes(Number(memory)),
      network === 'none' ? 'no network' : String(network),
      `for ${formatAmount(ttl_seconds, SECONDS)}`,
      `${max_per_address} for one address`,
    ]);
  }
</script>

<Page title="Embed keys" text="Give each visitor of your site a short-lived sandbox, with no token in the page.">
  {#snippet actions()}
    <Button look="primary" icon="plus" onclick={() => (isCreating = true)}>New embed key</Button>
  {/snippet}

  <ListTable list={keys}>
    {#snippet headings()}<th>Key</th><th>Running</th><th class="wide-only">Expires</th>{/snippet}
    {#snippet cells(key: EmbedKey)}
      <td class="main note">
        <p>
          <strong>{key.name}</strong>
          {#if key.expires_at && Date.parse(key.expires_at) < Date.now()}<Badge tone="warning" text="Expired" />{/if}
        </p>
        <p class="muted small">{key.origins.join(', ')}</p>
        <p class="muted small wide-only">{termsOf(key)}</p>
      </td>
      <td class="muted">{key.running} of {key.max_sandboxes}</td>
      <TimeCell at={key.expires_at} />
    {/snippet}
    {#snippet actions(key: EmbedKey)}
      <Button small label="Embed {key.name}" onclick={() => (shown = key)}>Embed</Button>
      <DeleteButton
        name={key.name}
        text="Pages that hold it stop working, and its visitors’ sandboxes are deleted."
        action={() => api.deleteEmbedKey(key.id)}
      />
    {/snippet}
    {#snippet empty()}
      <Empty icon="globe" title="No embed keys" text="Make one to put a terminal in a tutorial or in your docs." />
    {/snippet}
  </ListTable>
</Page>

{#if isCreating}
  <EmbedKeyDialog oncreated={(key) => (shown = key)} onclose={() => (isCreating = false)} />
{:else if shown}
  <Dialog title="Embed {shown.name}" wide onclose={() => (shown = undefined)}>
    <p class="muted note">Paste this into a page of {shown.origins.join(' or ')}. The key may be public.</p>
    <CopyBlock label="HTML to embed" text={widgetHtml('embed-key', shown.key)} />
    <p class="muted small">Add <code>run-buttons="pre"</code> to give each code block a Run button.</p>
    <CopyField label="Key" value={shown.key} />
    <Button look="primary" onclick={() => (shown = undefined)}>Done</Button>
  </Dialog>
{/if}
