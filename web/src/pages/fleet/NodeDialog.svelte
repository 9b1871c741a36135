<!-- @component A node's computer, its agent's key, and its commands. -->
<script lang="ts">
  import { api } from '../../api';
  import type { CommandStage, Node } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { follow } from '../../state/loaded.svelte';
  import { machines } from '../../state/machines';
  import Badge from '../../ui/Badge.svelte';
  import Button from '../../ui/Button.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import type { Tone } from '../../ui/Dot.svelte';
  import { formatCount, formatName } from '../../ui/format';
  import Loading from '../../ui/Loading.svelte';
  import Part from '../../ui/Part.svelte';
  import Time from '../../ui/Time.svelte';
  import { actionsOnAgent } from './agents';
  import ComputerFacts from './ComputerFacts.svelte';
  import { formatReserved } from './nodes';

  const TONES: Record<CommandStage, Tone> = {
    pending: 'warning',
    sent: 'accent',
    acknowledged: 'accent',
    completed: 'good',
    failed: 'danger',
  };

  let { node, onclose }: { node: Node; onclose: () => void } = $props();
  const id: string = $derived(node.id);
  const hasAgent: boolean = $derived(!node.is_server);
  const seesCommands: boolean = $derived(hasAgent || account.can('setting.read'));
  const agent = follow(async () => (hasAgent ? api.agent(id) : undefined), ['node.']);
  const commands = follow(
    async () => (seesCommands ? api.nodeCommands(id) : []),
    ['node.', 'machine.', 'image.', 'snapshot.', 'volume.'],
  );

  /** Its outcome shows in a toast, which this dialog would cover. */
  function act(run: () => void): void {
    onclose();
    run();
  }
</script>

<Dialog title={node.name} wide {onclose}>
  <ComputerFacts
    facts={node.facts}
    load={node.state === 'offline' ? null : (agent.value?.load ?? node.load)}
    more={[
      ['Reserved', formatReserved(node)],
      ['Address', agent.value?.address],
      ['Round trip', agent.value?.state === 'online' ? `${node.latency_ms || '<1'} ms` : ''],
      ['Key', agent.value?.state === 'revoked' ? 'Revoked' : ''],
    ]}
  />
  {#if agent.value && account.can('node.manage')}
    <div class="row wrap">
      {#each actionsOnAgent(agent.value, () => true) as { text, run } (text)}<Button small onclick={() => act(run)}>
          {text}
        </Button>{/each}
    </div>
  {/if}
  {#if seesCommands}
    <Part title="Commands" text="Those that are due, then the latest that have ended.">
      {#snippet actions()}<Button small onclick={() => commands.reload()}>Refresh</Button>{/snippet}
      {#each commands.value ?? [] as { kind, subject_id, stage, attempts, fault, time }, index (index)}
        <div class="note">
          {formatName(kind)}
          <Badge tone={TONES[stage]} text={formatName(stage)} />
          <p class="muted small">
            {machines.find(subject_id)?.name ?? subject_id} · <Time at={time} />
            {#if attempts}· after {formatCount(attempts, 'failure')}{/if}
          </p>
          {#if fault}<p class="warning small">{fault}</p>{/if}
        </div>
      {:else}
        {#if commands.value}<p class="muted">None yet.</p>{:else}<Loading
            error={commands.error}
            retry={() => commands.reload()}
          />{/if}
      {/each}
    </Part>
  {/if}
</Dialog>
