<!-- @component The desktop's clipboard as text, for phones and for browsers that keep theirs to themselves. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import Field from '../../ui/Field.svelte';
  import FormDialog from '../../ui/FormDialog.svelte';

  let {
    copied = '',
    onsend,
    onclose,
  }: { copied?: string; onsend: (text: string) => void; onclose: () => void } = $props();
  let text: string = $state(untrack(() => copied));
</script>

<FormDialog title="Clipboard" verb="Send" action={async () => onsend(text)} {onclose}>
  <Field label="Text" hint="What was last copied on the desktop. Send puts this text on its clipboard.">
    <textarea rows="6" spellcheck="false" bind:value={text}></textarea>
  </Field>
</FormDialog>
