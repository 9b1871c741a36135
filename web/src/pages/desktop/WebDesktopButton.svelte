<!-- @component Starts a desktop that has a web client of its own, and opens that in a new tab. -->
<script lang="ts">
  import { api } from '../../api';
  import Button from '../../ui/Button.svelte';
  import { showError, toasts } from '../../ui/toasts.svelte';
  import { openTab } from '../ports/ports.svelte';

  let { machineId, port }: { machineId: string; port: number } = $props();
  let busy: boolean = $state(false);

  async function open(): Promise<void> {
    await api.startDesktop(machineId);
    const { url } = await api.createTicket(machineId, port);
    // A browser opens a tab only soon after a click, and a ticket does not wait long for the next.
    if (navigator.userActivation.isActive) return openTab(url);
    toasts.show({ text: 'The desktop is ready.', tone: 'good', lasting: true, action: { verb: 'Open', run: onclick } });
  }

  function onclick(): void {
    if (busy) return;
    busy = true;
    open()
      .catch(showError)
      .finally(() => (busy = false));
  }
</script>

<Button look="quiet" icon="monitor" label="Open the desktop" {busy} {onclick} />
