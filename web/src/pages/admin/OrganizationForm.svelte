<script lang="ts">
  import { untrack } from 'svelte';
  import { api } from '../../api';
  import type { Organization, Policy } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { system } from '../../state/system.svelte';
  import AmountInput from '../../ui/AmountInput.svelte';
  import Button from '../../ui/Button.svelte';
  import Check from '../../ui/Check.svelte';
  import Field from '../../ui/Field.svelte';
  import Form from '../../ui/Form.svelte';
  import { DAY, SECONDS } from '../../ui/format';
  import ListInput from '../../ui/ListInput.svelte';
  import { showSuccess } from '../../ui/toasts.svelte';
  import { pairsOf, recordOf, type Pair } from '../sandbox/draft';
  import PairsField from '../sandbox/PairsField.svelte';

  type Draft = Omit<Required<Policy>, 'min_versions' | 'trust_device_seconds'> & {
    name: string;
    versions: Pair[];
    trust?: number;
  };

  let { organization }: { organization: Organization } = $props();
  let draft: Draft = $state(untrack(() => draftOf(organization)));
  const isUnchanged: boolean = $derived(JSON.stringify(draft) === JSON.stringify(draftOf(organization)));

  function draftOf({ name, policy }: Organization): Draft {
    const { min_versions, trust_device_seconds, ...rest } = policy as Required<Policy>;
    return { ...rest, name, versions: pairsOf(min_versions), trust: trust_device_seconds };
  }

  async function save(): Promise<void> {
    const { name, versions, trust, ...rest } = draft;
    const policy = { ...rest, min_versions: recordOf(versions), trust_device_seconds: trust ?? 0 };
    draft = draftOf(await api.updateOrganization({ name, policy }));
    showSuccess('Organization saved.');
    await account.refresh();
  }
</script>

<fieldset class="card padded" disabled={!account.can('organization.update')}>
  <Form verb="Save changes" action={save} disabled={isUnchanged}>
    <div class="columns">
      <Field label="Name"><input required bind:value={draft.name} /></Field>
      <Field label="Trust a device for" hint="For so long it needs no second factor. 0 trusts none.">
        <AmountInput
          label="Trust a device for"
          units={SECONDS}
          fallback={DAY}
          placeholder="0"
          bind:value={draft.trust}
        />
      </Field>
    </div>
    <Check
      label="Require a second factor"
      hint="Whoever has none must set one up before anything else."
      bind:checked={draft.require_second_factor}
    />
    <Check
      label="Challenge risky logins"
      hint="A new device, a new country or repeated failures ask for the factor again, or for a code by email."
      bind:checked={draft.challenge_risky_logins}
    />
    <Check
      label="Admit only trusted devices"
      hint="A device becomes trusted when its user shows a second factor on it and says so."
      bind:checked={draft.require_trusted_device}
    />
    <Check
      label="Require an account"
      hint="Shared terminals admit only members who are logged in, and links to recordings do not work."
      bind:checked={draft.require_account}
    />
    {#if system.current?.knows_places || organization.policy.allowed_countries?.length || organization.policy.denied_countries?.length}
      <div class="columns">
        <Field label="Allowed countries" hint="Two-letter codes. None allows all.">
          <ListInput label="Allowed countries" bind:value={draft.allowed_countries} />
        </Field>
        <Field label="Denied countries">
          <ListInput label="Denied countries" bind:value={draft.denied_countries} />
        </Field>
      </div>
    {:else}
      <div>
        <strong>Countries</strong>
        <p class="muted small">To allow or deny countries, start the server with <code>--geoip-file</code>.</p>
      </div>
    {/if}
    <div>
      <PairsField
        label="Minimum versions"
        noun="minimum version"
        names={system.current?.known_software}
        bind:pairs={draft.versions}
      />
      <p class="muted small">Of browsers and systems, such as Chrome and 130. It goes by what the client reports.</p>
    </div>
    {#snippet secondary()}<Button disabled={isUnchanged} onclick={() => (draft = draftOf(organization))}>
        Discard
      </Button>{/snippet}
  </Form>
</fieldset>
