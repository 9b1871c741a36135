<!-- @component A new join token's line, and the computers that its maker has joined since. -->
<script lang="ts">
  import { api } from '../../api';
  import type { Agent, AgentKind, AgentState, NewJoinToken } from '../../api/types';
  import { follow } from '../../state/loaded.svelte';
  import Alert from '../../ui/Alert.svelte';
  import CopyButton from '../../ui/CopyButton.svelte';
  import Dot from '../../ui/Dot.svelte';
  import Spinner from '../../ui/Spinner.svelte';
  import { AGENT_TOPICS } from './agents';
  import Approval from './Approval.svelte';

  const LOOPBACK = /^https?:\/\/(localhost|127\.[\d.]+|\[::1\])[:/]/;
  const NEWS: Record<AgentState, string> = {
    pending: 'waits for approval',
    online: 'has joined',
    offline: 'is not connected yet',
    revoked: 'has lost its key',
  };

  let { kind, token }: { kind: AgentKind; token: NewJoinToken } = $props();
  const server: string = $derived(/--server '([^']+)'/.exec(token.command)?.[1] ?? document.baseURI);
  const joined = follow(async () => (await api.agents({ kind })).items.filter(isNew), AGENT_TOPICS);

  function isNew({ owner_id, created_at }: Agent): boolean {
    return owner_id === token.user_id && Date.parse(created_at) >= Date.parse(token.created_at);
  }
</script>

<p class="muted">
  Run this on the computer. As root under systemd it installs a service; otherwise it runs in the foreground. It holds a
  secret, and is shown only now.
</p>
<div class="row">
  <pre class="output spacer">{token.command}</pre>
  <CopyButton text={token.command} label="Copy the line" />
</div>
{#if server !== document.baseURI || LOOPBACK.test(server)}
  <Alert tone="warning">
    The line names <code class="note">{server}</code>, which {LOOPBACK.test(server)
      ? 'only the server’s own computer can reach'
      : 'is not this page’s address'}. The operator sets it with <code>berth serve --public-url</code>.
  </Alert>
{/if}
<div class="stack" role="status">
  {#each joined.value ?? [] as agent (agent.id)}
    <div class="row wrap">
      <Dot tone={agent.state === 'online' ? 'good' : 'warning'} />
      <p class="spacer note"><strong>{agent.name}</strong> {NEWS[agent.state]}</p>
      {#if agent.state === 'pending'}
        <Approval {agent} />
      {:else if agent.machine_id}
        <a class="link" href="machines/{agent.machine_id}">Open a terminal</a>
      {/if}
    </div>
  {:else}
    <p class="row muted"><Spinner />{joined.error ?? `Waiting for the ${kind}`}</p>
  {/each}
</div>
