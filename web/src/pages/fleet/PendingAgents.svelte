<script lang="ts">
  import { api } from '../../api';
  import type { Agent, AgentKind } from '../../api/types';
  import { followPages } from '../../state/loaded.svelte';
  import ListTable from '../../ui/ListTable.svelte';
  import Part from '../../ui/Part.svelte';
  import TimeCell from '../../ui/TimeCell.svelte';
  import { AGENT_TOPICS } from './agents';
  import Approval from './Approval.svelte';

  let { kind }: { kind: AgentKind } = $props();
  const agents = followPages((page) => api.agents({ kind, pending: true, ...page }), AGENT_TOPICS);
</script>

<Part title="Waiting for approval">
  <ListTable list={agents}>
    {#snippet headings()}<th>Computer</th><th class="wide-only">Asked</th>{/snippet}
    {#snippet cells({ name, address, facts, created_at }: Agent)}
      <td class="main note">
        <strong>{name}</strong>
        <p class="muted small">From {address} · {facts.os} · {facts.architecture}</p>
      </td>
      <TimeCell at={created_at} />
    {/snippet}
    {#snippet actions(agent: Agent)}<Approval {agent} />{/snippet}
    {#snippet empty()}<p class="muted padded">
        None. A {kind} waits here if its join token requires approval.
      </p>{/snippet}
  </ListTable>
</Part>
