<!-- @component The ports on which a machine listens, and the previews that are open to more people. -->
<script lang="ts">
  import { api } from '../../api';
  import type { Machine, Port } from '../../api/types';
  import type { Allowed } from '../../state/allowance.svelte';
  import { follow } from '../../state/loaded.svelte';
  import { system } from '../../state/system.svelte';
  import Empty from '../../ui/Empty.svelte';
  import Loading from '../../ui/Loading.svelte';
  import Panel from '../../ui/Panel.svelte';
  import PortRow from './PortRow.svelte';
  import type { Ports } from './ports.svelte';
  import SharePortDialog from './SharePortDialog.svelte';

  interface Props {
    machine: Machine;
    ports: Ports;
    allowed: Allowed;
    isForbidden: boolean;
    onclose: () => void;
  }

  let { machine, ports, allowed, isForbidden, onclose }: Props = $props();
  let sharing: number | undefined = $state();
  const machineId: string = $derived(machine.id);
  const previews = follow(() => api.previews(machineId), ['preview.opened', 'preview.closed']);
  const listening: Port[] = $derived(ports.items ?? []);
  /** Open previews and the template's ports are in sight while nothing listens, too. */
  const expected: Pick<Port, 'port' | 'url'>[] = $derived([
    ...(previews.value ?? []),
    ...(machine.template?.ports ?? []),
  ]);
  const rows: Port[] = $derived([
    ...listening,
    ...expected
      .filter(({ port }, index) => expected.findIndex((other) => other.port === port) === index)
      .filter(({ port }) => !listening.some((other) => other.port === port && other.protocol === 'tcp'))
      .map(({ port, url }): Port => ({ port, url, protocol: 'tcp', addresses: [] })),
  ]);

  function retry(): void {
    previews.reload();
    ports.attempt++;
  }
</script>

<Panel title="Ports" wide {onclose}>
  <div>
    {#if isForbidden}
      <Empty icon="shield" title="No ports here" text="This host’s owner does not allow forwarding." />
    {:else if machine.state !== 'running'}
      <Empty icon="power" title="The machine is {machine.state}" text="Its ports show here while it runs." />
    {:else if ports.error || !ports.items}
      <Loading error={ports.error} {retry} />
    {:else if rows.length === 0}
      <Empty icon="globe" title="Nothing listens" text="Start a server in the machine, and its port shows here." />
    {/if}
    <ul>
      {#each rows as port (`${port.port} ${port.protocol}`)}
        {@const preview = port.protocol === 'tcp' ? previews.value?.find((open) => open.port === port.port) : undefined}
        <PortRow {machine} {port} {preview} {allowed} onshare={() => (sharing = port.port)} />
      {/each}
    </ul>
    {#if previews.error}<p class="warning small padded">Who may see them is not known. {previews.error}</p>{/if}
    {#if system.current?.has_previews === false && !isForbidden}
      <p class="muted small padded">To open ports in a browser, the server needs <code>--preview-domain</code>.</p>
    {/if}
  </div>
</Panel>

{#if sharing}<SharePortDialog {machineId} port={sharing} onclose={() => (sharing = undefined)} />{/if}

<style>
  div {
    overflow-y: auto;

    > :global(section) {
      height: auto;
    }
  }

  ul {
    padding: 0;
  }

  code {
    white-space: nowrap;
  }
</style>
