<script lang="ts">
  import { api } from '../../api';
  import type { Machine, Terminal } from '../../api/types';
  import { follow } from '../../state/loaded.svelte';
  import CopyField from '../../ui/CopyField.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import Field from '../../ui/Field.svelte';
  import Loading from '../../ui/Loading.svelte';

  interface Props {
    machine: Machine;
    terminal?: Terminal;
    /** The Unix users to choose from, if there is a choice. The first is the default. */
    users: string[];
    onclose: () => void;
  }

  let { machine, terminal, users, onclose }: Props = $props();
  const server = follow(api.sshServer);
  /** Empty for the default. */
  let user: string = $state('');
</script>

<Dialog title="Connect with SSH" wide {onclose}>
  {#if server.value}
    {@const { host, port, fingerprint } = server.value}
    {#if users.length}
      <Field label="Unix user">
        <select bind:value={user}>
          {#each users as name, index (name)}<option value={index ? name : ''}>{name}</option>{/each}
        </select>
      </Field>
    {/if}
    {#if port}
      <p class="muted">With one of your <a class="link" href="account/ssh-keys">SSH keys</a>:</p>
      <CopyField label="New shell" value="ssh -p {port} {user && `${user}+`}{machine.name}@{host}" />
      {#if terminal}<CopyField label="This terminal" value="ssh -p {port} {terminal.id}@{host}" />{/if}
      <p class="muted small note">The server’s host key is <code>{fingerprint}</code>.</p>
    {/if}
    <p class="muted">{port ? 'Or through' : 'Through'} the command line, after <code>berth login</code>:</p>
    <CopyField label="Set up once" value="berth ssh-config --write" />
    <CopyField label="Then connect" value="ssh {user && `${user}@`}{machine.name}.berth" />
  {:else}
    <Loading error={server.error} retry={() => server.reload()} />
  {/if}
</Dialog>
