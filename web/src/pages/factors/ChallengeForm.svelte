<!-- @component Answers a challenge, at a login or later, with any of the methods that it offers. -->
<script lang="ts">
  import { api } from '../../api';
  import type { Challenge, Verification } from '../../api/types';
  import { follow } from '../../state/loaded.svelte';
  import Check from '../../ui/Check.svelte';
  import CodeField from '../../ui/CodeField.svelte';
  import Form from '../../ui/Form.svelte';
  import PasskeyButton from './PasskeyButton.svelte';
  import { answerWithPasskey } from './passkeys';

  interface Props {
    challenge: Challenge;
    /** The organization admits only trusted devices. */
    mustTrust?: boolean;
    answer: (verification: Verification) => Promise<void>;
  }

  let { challenge, mustTrust = false, answer }: Props = $props();
  const methods = follow(api.signInMethods);
  let code: string = $state('');
  let trusts: boolean = $state(false);
  const trust_device: boolean = $derived(trusts || mustTrust);
  const hint: string = $derived.by(() => {
    if (challenge.methods.includes('email')) return 'We have sent it to your email address.';
    return challenge.methods.includes('totp')
      ? 'From your authenticator app, or a backup code.'
      : 'Without your passkey, use a backup code.';
  });

  async function usePasskey(): Promise<void> {
    await answer({ ...(await answerWithPasskey(challenge)), trust_device });
  }
</script>

<Form verb="Confirm" action={() => answer({ challenge: challenge.token, code, trust_device })}>
  <CodeField {hint} bind:value={code} />
  {#if challenge.can_trust_device}
    <Check
      label="Trust this device"
      hint="Logins here skip this step for a while. Not for a shared computer."
      disabled={mustTrust}
      bind:checked={() => trust_device, (next) => (trusts = next)}
    />
  {/if}
</Form>
{#if challenge.methods.includes('passkey')}
  <PasskeyButton verb="Use a passkey" origin={methods.value?.passkey_origin} action={usePasskey} />
{/if}
