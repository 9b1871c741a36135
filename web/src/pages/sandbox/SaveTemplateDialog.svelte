<script lang="ts">
  import { templates } from '../../api/templates';
  import type { Machine } from '../../api/types';
  import { router } from '../../state/router.svelte';
  import { toasts } from '../../ui/toasts.svelte';
  import NameDialog from '../templates/NameDialog.svelte';

  let { machine, onclose }: { machine: Machine; onclose: () => void } = $props();

  async function save(name: string): Promise<void> {
    const { id } = await templates.fromMachine(machine.id, name);
    const action = { verb: 'Open', run: () => router.go(`templates/${id}`) };
    toasts.show({ text: `The template ${name} is ready.`, tone: 'good', action });
  }
</script>

<NameDialog
  title="Save {machine.name} as a template"
  verb="Save"
  text="It holds the size, network and files as they are now, without variables and volumes. Whoever you share it with gets those files."
  name={machine.name}
  {save}
  {onclose}
/>
