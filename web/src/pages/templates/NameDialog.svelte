<!-- @component Asks for a template's name. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import FormDialog from '../../ui/FormDialog.svelte';
  import NameField from '../sandbox/NameField.svelte';

  interface Props {
    title: string;
    verb: string;
    text: string;
    /** Offered at first. */
    name: string;
    save: (name: string) => Promise<unknown>;
    onclose: () => void;
  }

  let { title, verb, text, name, save, onclose }: Props = $props();
  let typed: string = $state(untrack(() => name));
</script>

<FormDialog {title} {verb} action={async () => void (await save(typed.trim()))} {onclose}>
  <p class="muted">{text}</p>
  <NameField required bind:value={typed} />
</FormDialog>
