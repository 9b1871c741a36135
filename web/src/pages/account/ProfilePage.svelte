<script lang="ts">
  import { api } from '../../api';
  import type { ChangePassword } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { enterOrganization } from '../../state/leave';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import Field from '../../ui/Field.svelte';
  import Form from '../../ui/Form.svelte';
  import { formatName } from '../../ui/format';
  import Page from '../../ui/Page.svelte';
  import Part from '../../ui/Part.svelte';
  import PasswordField from '../../ui/PasswordField.svelte';
  import { showError, showSuccess } from '../../ui/toasts.svelte';

  let name: string = $state(account.user?.name ?? '');
  let change: ChangePassword = $state({ current_password: '', password: '' });

  async function rename(): Promise<void> {
    account.become(await api.rename(name));
    showSuccess('Name saved.');
  }

  async function changePassword(): Promise<void> {
    await api.changePassword(change);
    change = { current_password: '', password: '' };
    showSuccess('Password changed. Your other logins have ended.');
  }
</script>

<!-- An empty snippet keeps a form's button at its own width. -->
{#snippet secondary()}{/snippet}

{#if account.user}
  {@const { email, role, platform_role, has_password, organization, organizations } = account.user}
  <Page title="Profile" text="How others see you, and how you log in.">
    <div class="card padded">
      <Form verb="Save name" action={rename} disabled={name === account.user.name} {secondary}>
        <div class="columns">
          <Field label="Name"><input autocomplete="name" required bind:value={name} /></Field>
          <Field label="Email"><input readonly autocomplete="username" value={email} /></Field>
        </div>
      </Form>
    </div>
    <Part
      title="Password"
      text={has_password
        ? 'Changing it ends your other logins.'
        : 'You have none, because you log in through an identity provider.'}
    >
      {#if has_password}
        <div class="card padded">
          <Form verb="Change password" action={changePassword} {secondary}>
            <div class="columns">
              <PasswordField label="Current password" bind:value={change.current_password} />
              <PasswordField label="New password" isNew bind:value={change.password} />
            </div>
          </Form>
        </div>
      {/if}
    </Part>
    <Part title="Organizations" text="A login works in one at a time, in all its tabs.">
      <div class="card padded stack">
        <p class="note">
          <strong>{organization.name}</strong>
          {#each [role, platform_role] as held, index (index)}{#if held}<Badge text={formatName(held)} />{/if}{/each}
        </p>
        {#each organizations.filter(({ id }) => id !== organization.id) as { id, name } (id)}
          <div class="row">
            <span class="clip spacer">{name}</span>
            <Button small label="Switch to {name}" onclick={() => enterOrganization(id).catch(showError)}>
              Switch
            </Button>
          </div>
        {/each}
      </div>
    </Part>
  </Page>
{/if}
