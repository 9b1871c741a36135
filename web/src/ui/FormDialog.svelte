<!-- @component A dialog that closes once its action has succeeded. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import Button, { type Look } from './Button.svelte';
  import Dialog from './Dialog.svelte';
  import Form from './Form.svelte';

  interface Props {
    title: string;
    verb: string;
    look?: Look;
    wide?: boolean;
    action: () => Promise<void>;
    onclose: () => void;
    children: Snippet;
  }

  let { title, verb, look, wide, action, onclose, children }: Props = $props();
</script>

<Dialog {title} {wide} {onclose}>
  <Form {verb} {look} action={() => action().then(onclose)}>
    {@render children()}
    {#snippet secondary()}<Button onclick={onclose}>Cancel</Button>{/snippet}
  </Form>
</Dialog>
