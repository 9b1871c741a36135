<!-- @component Shows what a key says before it is activated. -->
<script lang="ts">
  import { billing, type Licence } from '../../api/billing';
  import Button from '../../ui/Button.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import Field from '../../ui/Field.svelte';
  import Form from '../../ui/Form.svelte';
  import LicenceFacts from './LicenceFacts.svelte';

  let { verb, onclose }: { verb: string; onclose: () => void } = $props();
  let typed: string = $state('');
  let checked: { key: string; licence: Licence } | undefined = $state.raw();
  // Mail programs break long lines.
  const key: string = $derived(typed.replace(/\s/g, ''));
  const licence: Licence | undefined = $derived(checked?.key === key ? checked.licence : undefined);

  async function advance(): Promise<void> {
    if (licence) await billing.activateLicence(key).then(onclose);
    else checked = { key, licence: await billing.validateLicence(key) };
  }
</script>

<Dialog title="{verb} the licence" {onclose}>
  <Form verb={licence ? verb : 'Validate'} action={advance}>
    <Field label="Licence key" hint="It is checked on this server, and sent nowhere else.">
      <textarea rows="5" required autocapitalize="none" spellcheck="false" bind:value={typed}></textarea>
    </Field>
    {#if licence}<LicenceFacts {licence} />{/if}
    {#snippet secondary()}<Button onclick={onclose}>Cancel</Button>{/snippet}
  </Form>
</Dialog>
