<script lang="ts">
  import Field from '../../ui/Field.svelte';
  import TextInput from '../../ui/TextInput.svelte';
  import { hasOpenQuote } from '../machine/launch-text';
  import type { DesktopDraft } from './draft';

  let { desktop = $bindable() }: { desktop: DesktopDraft } = $props();

  function check(input: HTMLInputElement): void {
    input.setCustomValidity(hasOpenQuote(desktop.command) ? 'A quote is never closed.' : '');
  }
</script>

<div class="columns">
  <Field label="Desktop">
    <select bind:value={desktop.kind}>
      <option value="">None</option>
      <option value="vnc">VNC server</option>
      <option value="web">Web client</option>
    </select>
  </Field>
  {#if desktop.kind}
    <Field label="Desktop’s port"><input type="number" min="1" max="65535" required bind:value={desktop.port} /></Field>
  {/if}
</div>
{#if desktop.kind}
  <Field label="Desktop’s command" hint="Optional. It is started when someone opens the desktop and nothing listens.">
    <TextInput bind:value={desktop.command} {@attach check} />
  </Field>
{/if}
