<!-- @component Sets up an authenticator app or a passkey. The first factor ends with its backup codes. -->
<script lang="ts">
  import { api } from '../../api';
  import { ApiError } from '../../api/http';
  import type { ConfirmFactor, Enrollment, FactorKind } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { follow } from '../../state/loaded.svelte';
  import CodeField from '../../ui/CodeField.svelte';
  import CopyField from '../../ui/CopyField.svelte';
  import Field from '../../ui/Field.svelte';
  import Form from '../../ui/Form.svelte';
  import PasswordField from '../../ui/PasswordField.svelte';
  import BackupCodes from './BackupCodes.svelte';
  import PasskeyButton from './PasskeyButton.svelte';
  import { createPasskey } from './passkeys';

  let { ondone }: { ondone: () => Promise<void> } = $props();
  const methods = follow(api.signInMethods);
  let name: string = $state('');
  /** Undefined until the server asks for it, as it does for the first factor of a login that is not fresh. */
  let password: string | undefined = $state();
  let code: string = $state('');
  let app: Enrollment | undefined = $state.raw();
  let codes: string[] = $state.raw([]);

  async function start(kind: FactorKind): Promise<Enrollment> {
    try {
      return await api.createFactor({ kind, name, password: password || undefined });
    } catch (error) {
      if (error instanceof ApiError && error.problem.code === 'forbidden' && account.user?.has_password)
        password ??= '';
      throw error;
    }
  }

  async function startApp(): Promise<void> {
    app = await start('totp');
  }

  async function addPasskey(): Promise<void> {
    const enrollment = await start('passkey');
    await finish({ token: enrollment.token, passkey: await createPasskey(enrollment) });
  }

  async function finish(request: ConfirmFactor): Promise<void> {
    codes = (await api.confirmFactor(request)).backup_codes;
    if (codes.length === 0) await ondone();
  }
</script>

{#if codes.length}
  <BackupCodes {codes} {ondone} />
{:else if app?.totp}
  {@const { token } = app}
  <p class="muted">Scan this with your authenticator app, or give it the key.</p>
  <img alt="QR code of the key" src="data:image/svg+xml,{encodeURIComponent(app.totp.qr_svg)}" />
  <CopyField label="Key" value={app.totp.secret} />
  <Form verb="Confirm" action={() => finish({ token, code })}>
    <CodeField hint="The six digits that the app now shows." bind:value={code} />
  </Form>
{:else}
  <Field label="Name" hint="Optional. It tells your factors apart."><input bind:value={name} /></Field>
  {#if password !== undefined}<PasswordField bind:value={password} />{/if}
  <Form verb="Use an authenticator app" look="plain" action={startApp} />
  <PasskeyButton verb="Create a passkey" origin={methods.value?.passkey_origin} action={addPasskey} />
{/if}

<style>
  /* Scanners need dark on light, in any theme. */
  img {
    justify-self: center;
    width: 190px;
    height: 190px;
    border-radius: var(--radius);
    background: white;
  }
</style>
