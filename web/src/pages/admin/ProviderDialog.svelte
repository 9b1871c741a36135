<script lang="ts">
  import { untrack } from 'svelte';
  import { api } from '../../api';
  import type { Provider } from '../../api/types';
  import { follow } from '../../state/loaded.svelte';
  import Check from '../../ui/Check.svelte';
  import CopyField from '../../ui/CopyField.svelte';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import ListInput from '../../ui/ListInput.svelte';
  import Part from '../../ui/Part.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import RoleField from '../access/RoleField.svelte';
  import { providerDraftOf, settingsOf, type ProviderDraft } from './provider-draft';

  let { provider, onclose }: { provider?: Provider; onclose: () => void } = $props();
  let draft: ProviderDraft = $state(untrack(() => providerDraftOf(provider?.settings)));
  const methods = follow(api.signInMethods);
  /** A provider wants these addresses before it gives out what this form needs. */
  const base: string = $derived(`${methods.value?.public_url ?? document.baseURI}api/v1/auth`);

  async function save(): Promise<void> {
    await (provider ? api.updateProvider(provider.id, settingsOf(draft)) : api.createProvider(settingsOf(draft)));
  }
</script>

<FormDialog
  title={provider ? `Edit ${provider.settings.name}` : 'Add an identity provider'}
  verb="Save"
  wide
  action={save}
  {onclose}
>
  <div class="columns">
    <Field label="Name" hint="Shown on the login page."><input required bind:value={draft.name} /></Field>
    <Field label="Protocol">
      <select disabled={Boolean(provider)} bind:value={draft.protocol}>
        <option value="oidc">OpenID Connect</option><option value="saml">SAML</option>
      </select>
    </Field>
  </div>
  <Part title="Register at the provider">
    <CopyField
      label="Return URL"
      value={provider?.return_url ?? `${base}/${draft.protocol === 'oidc' ? 'oidc/callback' : 'saml/acs'}`}
    />
    {#if draft.protocol === 'saml'}<CopyField
        label="Entity id"
        value={provider?.entity_id ?? `${base}/saml/metadata`}
      />{/if}
  </Part>
  <Part title="From the provider">
    {#if draft.protocol === 'oidc'}
      <div class="columns">
        <Field label="Issuer">
          <TextInput type="url" placeholder="https://id.example.com" required bind:value={draft.issuer} />
        </Field>
        <Field label="Scopes"><TextInput placeholder="email profile" bind:value={draft.scopes} /></Field>
        <Field label="Client id"><TextInput required bind:value={draft.clientId} /></Field>
        <Field label="Client secret">
          <TextInput
            type="password"
            autocomplete="new-password"
            placeholder={provider ? 'As it is' : 'None for a public client'}
            disabled={draft.dropsSecret}
            bind:value={draft.clientSecret}
          />
        </Field>
      </div>
      {#if provider}<Check
          label="Remove the secret"
          hint="For a public client."
          bind:checked={draft.dropsSecret}
        />{/if}
      <Check
        label="Accept its tokens from cloudshell-fog's clients"
        hint="They open sandboxes under /v1/sessions, without Berth's own second factor."
        bind:checked={draft.acceptsTokens}
      />
    {:else}
      <Field label="Metadata URL" hint="Read at each login, so that new certificates are picked up.">
        <TextInput type="url" bind:value={draft.metadataUrl} />
      </Field>
      {#if !draft.metadataUrl}
        <Field label="Or its XML">
          <textarea rows="4" spellcheck="false" required bind:value={draft.metadata}></textarea>
        </Field>
      {/if}
    {/if}
  </Part>
  <Part title="Members">
    <div class="columns">
      <RoleField label="Role of new members" bind:value={draft.role} />
      <Field label="Groups claim" hint="Followed at each login, into groups and out of them.">
        <TextInput placeholder="groups" bind:value={draft.groupsClaim} />
      </Field>
      <Field label="Email domains" hint="None admits all.">
        <ListInput label="Email domains" bind:value={draft.domains} />
      </Field>
      <Check
        label="Create missing groups"
        hint="Otherwise only groups that exist are joined."
        bind:checked={draft.createGroups}
      />
    </div>
  </Part>
</FormDialog>
