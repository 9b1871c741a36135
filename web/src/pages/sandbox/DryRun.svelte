<!-- @component Asks whether a sandbox would be admitted. The answer shows for as long as the request is the same. -->
<script lang="ts">
  import { messageOf } from '../../api/http';
  import { limits } from '../../api/limits';
  import type { CreateMachine } from '../../api/types';
  import Alert from '../../ui/Alert.svelte';
  import Button from '../../ui/Button.svelte';
  import CodeSpans from '../../ui/CodeSpans.svelte';
  import Dot from '../../ui/Dot.svelte';
  import { sizeOf } from '../limits/profiles';

  interface Answer {
    isAdmitted: boolean;
    text: string;
  }

  let { request }: { request: CreateMachine } = $props();
  let busy: boolean = $state(false);
  let last: (Answer & { asked: string }) | undefined = $state.raw();
  const answer: Answer | undefined = $derived(last?.asked === JSON.stringify(request) ? last : undefined);

  async function ask(): Promise<Answer> {
    const { is_admitted, machine, detail } = await limits.tryAdmission(request);
    return { isAdmitted: is_admitted, text: machine ? `It fits, with ${sizeOf(machine)}.` : (detail ?? '') };
  }

  async function check(): Promise<void> {
    const asked = JSON.stringify(request);
    busy = true;
    last = { asked, ...(await ask().catch((error: unknown) => ({ isAdmitted: false, text: messageOf(error) }))) };
    busy = false;
  }
</script>

<!-- The real attempt has an answer of its own. -->
<svelte:window onsubmit={() => (last = undefined)} />

<div class="row wrap">
  <Button small {busy} onclick={check}>Would it fit my limits?</Button>
  {#if answer?.isAdmitted}<p class="row small" role="status"><Dot tone="good" />{answer.text}</p>{/if}
</div>
{#if answer && !answer.isAdmitted}<Alert tone="warning"><CodeSpans text={answer.text} /></Alert>{/if}
