<!-- @component A form that shows progress while its action runs, and the reason if it fails. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import { messageOf } from '../api/http';
  import Alert from './Alert.svelte';
  import Button, { type Look } from './Button.svelte';
  import CodeSpans from './CodeSpans.svelte';

  interface Props {
    verb: string;
    action: () => Promise<void>;
    look?: Look;
    disabled?: boolean;
    /** Stands before the submit button. Without it, that button takes the whole width. */
    secondary?: Snippet;
    children?: Snippet;
  }

  let { verb, action, look = 'primary', disabled = false, secondary, children }: Props = $props();
  let busy: boolean = $state(false);
  let error: string | undefined = $state();

  /** In a long form, the reason would push itself and the buttons out of sight. */
  const reveal = (buttons: HTMLElement): void => buttons.scrollIntoView({ block: 'nearest' });

  async function submit(event: SubmitEvent): Promise<void> {
    event.preventDefault();
    if (busy) return;
    busy = true;
    error = undefined;
    await action().catch((cause: unknown) => (error = messageOf(cause)));
    busy = false;
  }
</script>

<form class="stack" onsubmit={submit}>
  {@render children?.()}
  {#if error}<Alert><CodeSpans text={error} /></Alert>{/if}
  <div class={secondary ? 'row' : 'stack'} {@attach Boolean(error) && reveal}>
    {@render secondary?.()}
    <Button type="submit" {look} {busy} {disabled}>{verb}</Button>
  </div>
</form>

<style>
  .row {
    justify-content: flex-end;
  }
</style>
