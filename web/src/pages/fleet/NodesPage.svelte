<script lang="ts">
  import { api } from '../../api';
  import type { Node, NodeState } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { followNodes } from '../../state/lists';
  import Badge from '../../ui/Badge.svelte';
  import Dot, { type Tone } from '../../ui/Dot.svelte';
  import Empty from '../../ui/Empty.svelte';
  import { formatName } from '../../ui/format';
  import ListTable from '../../ui/ListTable.svelte';
  import Menu, { type MenuItem } from '../../ui/Menu.svelte';
  import Page from '../../ui/Page.svelte';
  import Time from '../../ui/Time.svelte';
  import { showError } from '../../ui/toasts.svelte';
  import DrainDialog from './DrainDialog.svelte';
  import JoinButton from './JoinButton.svelte';
  import JoinTokens from './JoinTokens.svelte';
  import NodeDialog from './NodeDialog.svelte';
  import { formatReserved, traitsOf } from './nodes';
  import PendingAgents from './PendingAgents.svelte';
  import RemoveNodeDialog from './RemoveNodeDialog.svelte';
  import TraitsDialog from './TraitsDialog.svelte';

  const DIALOGS = { details: NodeDialog, edit: TraitsDialog, drain: DrainDialog, remove: RemoveNodeDialog };
  const TONES: Record<NodeState, Tone> = {
    online: 'good',
    offline: 'muted',
    cordoned: 'warning',
    draining: 'warning',
    drained: 'muted',
  };

  const nodes = followNodes();
  let dialog: { kind: keyof typeof DIALOGS; node: Node } | undefined = $state.raw();

  function actionsOn(node: Node): MenuItem[][] {
    const item = (text: string, kind: keyof typeof DIALOGS): MenuItem => ({
      text,
      run: () => (dialog = { kind, node }),
    });
    const { id, state, is_server } = node;
    const details = item('Details and commands', 'details');
    // A server serves every organization, so it is the platform's to change.
    if (!account.can('node.manage') || (is_server && !account.can('setting.update'))) return [[details]];
    return [
      [details, item('Edit', 'edit')],
      [
        !node.is_cordoned && { text: 'Cordon', run: () => api.cordonNode(id).catch(showError) },
        node.is_cordoned && { text: 'Uncordon', run: () => api.uncordonNode(id).catch(showError) },
        state !== 'drained' && item('Drain', 'drain'),
      ],
      [(!is_server || state === 'offline') && { ...item('Remove', 'remove'), danger: true }],
    ].map((items) => items.filter((entry) => entry !== false));
  }
</script>

<Page title="Nodes" text="The computers that run sandboxes.">
  {#snippet actions()}<JoinButton kind="node" look="primary" />{/snippet}
  <ListTable list={nodes}>
    {#snippet headings()}
      <th>Name</th>
      <th>State</th>
      <th class="wide-only">Reserved</th>
      <th class="wide-only" title="Commands that are due and not done">Queue</th>
    {/snippet}
    {#snippet cells(node: Node)}
      <td class="main note">
        <strong>{node.name}</strong>
        {#if node.is_server}<Badge text="Server" />{/if}
        <p class="muted small">{traitsOf(node).join(' · ')}</p>
        {#if node.trouble}<p class="warning small">{node.trouble}</p>{/if}
      </td>
      <td>
        {#if node.trouble && node.state === 'online'}
          <span class="row"><Dot tone="danger" />Unhealthy</span>
        {:else}
          <span class="row"><Dot tone={TONES[node.state]} />{formatName(node.state)}</span>
        {/if}
        {#if node.state === 'draining' && node.drains_at}<p class="muted small">
            Stops <Time at={node.drains_at} />
          </p>{/if}
      </td>
      <td class="muted wide-only">{formatReserved(node)}</td>
      <td class="muted wide-only">{node.queue_depth}</td>
    {/snippet}
    {#snippet actions(node: Node)}<Menu label="Actions on {node.name}" icon="more" groups={actionsOn(node)} />{/snippet}
    {#snippet empty()}<Empty icon="server" title="No nodes" text="Sandboxes need one. Press “Add node”." />{/snippet}
  </ListTable>
  {#if account.can('node.manage')}
    <PendingAgents kind="node" />
    <JoinTokens kind="node" />
  {/if}
</Page>

<!-- Unlike a condition, a list lets an action that outlasts its dialog keep its node. -->
{#each dialog ? [dialog] : [] as open (open)}
  {@const Chosen = DIALOGS[open.kind]}
  <Chosen
    node={nodes.rows?.find(({ id }) => id === open.node.id) ?? open.node}
    onclose={() => dialog === open && (dialog = undefined)}
  />
{/each}
