<script lang="ts">
  import { api } from '../../api';
  import type { Provider } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { followPages } from '../../state/loaded.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import DeleteButton from '../../ui/DeleteButton.svelte';
  import Empty from '../../ui/Empty.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import Page from '../../ui/Page.svelte';
  import TimeCell from '../../ui/TimeCell.svelte';
  import ProviderDialog from './ProviderDialog.svelte';

  const providers = followPages(api.providers, ['provider.']);
  let opened: { provider?: Provider } | undefined = $state.raw();
</script>

<Page title="Single sign-on" text="Whoever comes through one of these providers becomes a member of this organization.">
  {#snippet actions()}
    {#if account.can('provider.manage')}<Button look="primary" icon="plus" onclick={() => (opened = {})}>
        Add provider
      </Button>{/if}
  {/snippet}

  <ListTable list={providers}>
    {#snippet headings()}<th>Provider</th><th class="wide-only">Added</th>{/snippet}
    {#snippet cells({ settings, return_url, entity_id, created_at }: Provider)}
      <td class="main note">
        <strong>{settings.name}</strong>
        <Badge text={settings.oidc ? 'OIDC' : 'SAML'} />
        <dl class="facts small">
          <dt>Admits</dt>
          <dd>{settings.domains?.join(', ') || 'Any domain'}</dd>
          <dt>Return URL</dt>
          <dd>{return_url}</dd>
          {#if entity_id}<dt>Entity id</dt>
            <dd>{entity_id}</dd>{/if}
        </dl>
      </td>
      <TimeCell at={created_at} />
    {/snippet}
    {#snippet actions(provider: Provider)}
      {#if account.can('provider.manage')}
        <Button small label="Edit {provider.settings.name}" onclick={() => (opened = { provider })}>Edit</Button>
        <DeleteButton
          name={provider.settings.name}
          text="Its users stay members, and can then set a password by email."
          action={() => api.deleteProvider(provider.id)}
        />
      {/if}
    {/snippet}
    {#snippet empty()}
      <Empty
        icon="key"
        title="No identity providers yet"
        text="Add one that speaks OpenID Connect or SAML, and it appears on the login page."
      />
    {/snippet}
  </ListTable>
</Page>

{#if opened}<ProviderDialog {...opened} onclose={() => (opened = undefined)} />{/if}
