<!-- @component Every way in. It stands in for any page that needs a login, and takes the tickets that come to `login`. -->
<script lang="ts">
  import { onMount, untrack } from 'svelte';
  import { api } from '../../api';
  import { ApiError, messageOf } from '../../api/http';
  import type { Challenge, EmailAndPassword, SignIn, SignInMethods } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { follow } from '../../state/loaded.svelte';
  import { router } from '../../state/router.svelte';
  import Alert from '../../ui/Alert.svelte';
  import CredentialFields from '../../ui/CredentialFields.svelte';
  import Form from '../../ui/Form.svelte';
  import Loading from '../../ui/Loading.svelte';
  import ChallengeForm from '../factors/ChallengeForm.svelte';
  import { carried, carry, takeFromLink, takeWantedPage } from './carried';
  import Entry from './Entry.svelte';
  import ForgotPassword from './ForgotPassword.svelte';
  import MailLogin from './MailLogin.svelte';
  import OtherWays from './OtherWays.svelte';

  let { text, email = '' }: { text?: string; email?: string } = $props();
  const isOwnPage: boolean = router.path === 'login';
  const ticket: string = isOwnPage ? takeFromLink('ticket') : '';
  const methods = follow<SignInMethods>(api.signInMethods);
  let step: 'ticket' | 'password' | 'mail' | 'forgot' = $state(ticket ? 'ticket' : 'password');
  let credentials: EmailAndPassword = $state({ email: untrack(() => email), password: '' });
  let challenge: Challenge | undefined = $state.raw();
  let failure: string | undefined = $state(account.refusal);

  onMount(() => {
    if (ticket) void redeem();
    else if (isOwnPage && account.user) router.redirect('');
  });

  async function logIn(request: SignIn): Promise<void> {
    failure = undefined;
    try {
      await account.logIn(request);
    } catch (error) {
      if (!(error instanceof ApiError && error.problem.challenge)) throw error;
      challenge = error.problem.challenge;
      return;
    }
    const wanted = takeWantedPage();
    if (isOwnPage) router.redirect(wanted);
  }

  async function redeem(): Promise<void> {
    const flow = carried('flow') || undefined;
    carry('flow');
    await logIn({ ticket, flow }).catch((error: unknown) => (failure = messageOf(error)));
    step = 'password';
  }

  function startOver(): void {
    [step, challenge, credentials.password] = ['password', undefined, ''];
  }
</script>

<Entry
  title={challenge ? 'Confirm that it is you' : step === 'forgot' ? 'Reset your password' : 'Log in to Berth'}
  {text}
>
  {#if methods.value?.notice}<p class="notice prose" role="note">{methods.value.notice}</p>{/if}
  {#if failure}<Alert>{failure}</Alert>{/if}
  {#if challenge}
    <ChallengeForm {challenge} answer={logIn} />
  {:else if step === 'ticket'}
    <Loading retry={startOver} />
  {:else if step === 'password'}
    <Form verb="Log in" action={() => logIn(credentials)}><CredentialFields bind:value={credentials} /></Form>
    {#if methods.value}<OtherWays methods={methods.value} {logIn} onmail={() => (step = 'mail')} />{/if}
    <button class="link" onclick={() => (step = 'forgot')}>Forgot your password?</button>
  {:else if step === 'mail'}
    <MailLogin bind:email={credentials.email} {logIn} />
  {:else}
    <ForgotPassword bind:email={credentials.email} canMail={methods.value?.password_reset !== false} />
  {/if}
  {#if challenge || step === 'mail' || step === 'forgot'}<button class="link" onclick={startOver}>
      Start over
    </button>{/if}
</Entry>

<style>
  .notice {
    padding: var(--space-2) var(--space-3);
    border-radius: var(--radius);
    background: var(--hover);
  }
</style>
