<!-- @component The ways in that this server offers beside a password. -->
<script lang="ts">
  import { api } from '../../api';
  import type { SignIn, SignInMethods } from '../../api/types';
  import { router } from '../../state/router.svelte';
  import Button from '../../ui/Button.svelte';
  import Form from '../../ui/Form.svelte';
  import PasskeyButton from '../factors/PasskeyButton.svelte';
  import { answerWithPasskey } from '../factors/passkeys';
  import { carry, rememberWantedPage } from './carried';

  interface Props {
    methods: SignInMethods;
    logIn: (request: SignIn) => Promise<void>;
    onmail: () => void;
  }

  let { methods, logIn, onmail }: Props = $props();
  /** A provider sends the browser back to the public address, and only a tab that started there has its flow. */
  const isAtPublicUrl: boolean = $derived(new URL(methods.public_url).origin === location.origin);

  async function usePasskey(): Promise<void> {
    await logIn(await answerWithPasskey(await api.startPasskey()));
  }

  async function useProvider(id: string): Promise<void> {
    const { url, flow } = await api.startSso(id);
    carry('flow', flow);
    rememberWantedPage();
    location.assign(url);
  }
</script>

<div class="stack">
  {#if isAtPublicUrl}
    {#each methods.providers as { id, name } (id)}
      <Form verb="Continue with {name}" look="plain" action={() => useProvider(id)} />
    {/each}
  {:else if methods.providers.length}
    <p class="muted small">
      Single sign-on works at <a class="link" href={methods.public_url + router.path}>{methods.public_url}</a>.
    </p>
  {/if}
  {#if methods.email_login}<Button onclick={onmail}>Send me a link or code</Button>{/if}
  <PasskeyButton verb="Use a passkey" origin={methods.passkey_origin} action={usePasskey} />
</div>

<style>
  div {
    gap: var(--space-2);
    padding-top: var(--space-4);
    border-top: var(--border);

    &:not(:has(:global(*))) {
      display: none;
    }
  }
</style>
