<!-- @component Where each kind of notification goes. -->
<script lang="ts">
  import type { Channels, EmailChoice } from '../../api/notifications';
  import { KINDS } from './kinds';

  const EMAILS: Record<EmailChoice, string> = { off: 'Off', at_once: 'At once', digest: 'Digest' };

  interface Props {
    kinds: Record<string, Channels>;
    sendsEmail: boolean;
    onchange: (kind: string, channels: Channels) => void;
  }

  let { kinds, sendsEmail, onchange }: Props = $props();
</script>

<div class="card">
  <table>
    <thead><tr><th>Kind</th><th>Inbox</th><th>Email</th><th>Webhook</th></tr></thead>
    <tbody>
      {#each Object.entries(KINDS) as [kind, title] (kind)}
        {@const channels = kinds[kind]}
        {#if channels}
          {@const set = (change: Partial<Channels>): void => onchange(kind, { ...channels, ...change })}
          <tr>
            <td class="main note">{title}</td>
            <td>
              <input
                type="checkbox"
                aria-label="Inbox: {title}"
                bind:checked={() => channels.inbox, (inbox) => set({ inbox })}
              />
            </td>
            <td>
              <select
                aria-label="Email: {title}"
                disabled={!sendsEmail}
                bind:value={() => channels.email, (email) => set({ email })}
              >
                {#each Object.entries(EMAILS) as [value, text] (value)}<option {value}>{text}</option>{/each}
              </select>
            </td>
            <td>
              <input
                type="checkbox"
                aria-label="Webhook: {title}"
                bind:checked={() => channels.webhook, (webhook) => set({ webhook })}
              />
            </td>
          </tr>
        {/if}
      {/each}
    </tbody>
  </table>
</div>

<style>
  select {
    width: auto;
  }

  @media (max-width: 640px) {
    :is(th, td):not(:first-child) {
      padding-left: 0;
    }
  }
</style>
