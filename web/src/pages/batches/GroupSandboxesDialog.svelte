<script lang="ts">
  import type { CreateBatch } from '../../api/batches';
  import type { ParameterValue } from '../../api/templates';
  import type { Group } from '../../api/types';
  import TemplateFields from '../schedules/TemplateFields.svelte';
  import BatchForm from './BatchForm.svelte';

  let { group, onclose }: { group: Group; onclose: () => void } = $props();
  let template: string = $state('');
  let parameters: Record<string, ParameterValue> = $state({});
  const request: CreateBatch = $derived({
    action: 'create',
    group: group.id,
    machine: template ? { template, parameters } : {},
  });
</script>

<BatchForm title="A sandbox for each member of {group.name}" {request} {onclose}>
  <p class="muted">Each belongs to its member and counts against their limits. You can manage all of them.</p>
  <TemplateFields none="None" bind:template bind:parameters />
</BatchForm>
