<script lang="ts">
  import { notifications, type DigestInterval, type NotificationPreferences } from '../../api/notifications';
  import { account } from '../../state/account.svelte';
  import { follow } from '../../state/loaded.svelte';
  import { system } from '../../state/system.svelte';
  import ActionButton from '../../ui/ActionButton.svelte';
  import Field from '../../ui/Field.svelte';
  import Loading from '../../ui/Loading.svelte';
  import Page from '../../ui/Page.svelte';
  import Part from '../../ui/Part.svelte';
  import { showError, showSuccess } from '../../ui/toasts.svelte';
  import PersonalWebhooks from '../webhooks/PersonalWebhooks.svelte';
  import ChannelTable from './ChannelTable.svelte';

  const DIGESTS: Record<DigestInterval, string> = {
    hourly: 'Every hour',
    daily: 'Every day at 8:00',
    weekly: 'On Mondays at 8:00',
  };

  const stored = follow(notifications.preferences, ['preferences.']);
  /** The choices as last made here, while any is on its way. They are sent in turn, so that the last one wins. */
  let chosen: NotificationPreferences | undefined = $state.raw();
  let saving: Promise<unknown> = Promise.resolve();
  const shown: NotificationPreferences | undefined = $derived(chosen ?? stored.value);
  const sendsEmail: boolean = $derived(Boolean(system.current?.sends_email));

  async function change({ kinds, digest }: NotificationPreferences): Promise<void> {
    const own = (chosen = { kinds: { ...shown?.kinds, ...kinds }, digest: digest ?? shown?.digest });
    await (saving = saving
      .then(() => notifications.prefer({ kinds, digest }))
      .then((all) => (stored.value = all), showError));
    if (chosen === own) chosen = undefined;
  }

  async function sendTest(): Promise<void> {
    await notifications.sendTestEmail();
    showSuccess(`The mail server has taken an email to ${account.user?.email}.`);
  }
</script>

<Page title="Notifications" text="What you are told, and where. A change applies at once.">
  {#if shown}
    <fieldset class="stack" disabled={!account.can('account.update')}>
      <ChannelTable
        kinds={shown.kinds ?? {}}
        {sendsEmail}
        onchange={(kind, channels) => change({ kinds: { [kind]: channels } })}
      />
      <Part
        title="Email"
        text={sendsEmail ? 'What has a high priority never waits for a digest.' : 'This server sends no email.'}
      >
        {#snippet actions()}
          {#if sendsEmail}<ActionButton action={sendTest}>Send a test email</ActionButton>{/if}
        {/snippet}
        {#if sendsEmail}
          <div class="card padded columns">
            <Field label="Digest" hint="By the time zone in your preferences, or else UTC.">
              <select bind:value={() => shown.digest, (digest) => change({ digest })}>
                {#each Object.entries(DIGESTS) as [value, text] (value)}<option {value}>{text}</option>{/each}
              </select>
            </Field>
          </div>
        {/if}
      </Part>
    </fieldset>
  {:else}
    <Loading error={stored.error} retry={() => stored.reload()} />
  {/if}
  {#if account.can('webhook.create')}<PersonalWebhooks />{/if}
</Page>
