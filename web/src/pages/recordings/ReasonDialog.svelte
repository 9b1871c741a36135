<!-- @component Asks for the reason that a recording policy demands. -->
<script lang="ts">
  import FormDialog from '../../ui/FormDialog.svelte';
  import ReasonField from './ReasonField.svelte';

  interface Props {
    title: string;
    verb: string;
    action: (reason: string) => Promise<void>;
    onclose: () => void;
  }

  let { title, verb, action, onclose }: Props = $props();
  let reason: string = $state('');
</script>

<FormDialog {title} {verb} action={() => action(reason.trim())} {onclose}>
  <p class="muted">A recording policy asks why.</p>
  <ReasonField bind:value={reason} />
</FormDialog>
