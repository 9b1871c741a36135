<!-- @component Opens when a limit or a plan refuses any call, and shows the ways on. -->
<script lang="ts">
  import { onMount } from 'svelte';
  import { billing } from '../../api/billing';
  import { hooks, type ApiError } from '../../api/http';
  import { router } from '../../state/router.svelte';
  import Button from '../../ui/Button.svelte';
  import CodeSpans from '../../ui/CodeSpans.svelte';
  import Dialog from '../../ui/Dialog.svelte';
  import GaugeBar from './GaugeBar.svelte';

  let prompt: { refusal: ApiError; hasPlans: boolean } | undefined = $state.raw();

  onMount(() => {
    let isOutOfRequests = false;
    hooks.limited = async (refusal) => {
      // This limit refuses what pages read by themselves too, so it is told only once.
      if (refusal.problem.gauge?.limit === 'max_monthly_requests') {
        if (isOutOfRequests) return;
        isOutOfRequests = true;
      }
      const pricing = await billing.pricing().catch(() => undefined);
      prompt = { refusal, hasPlans: Boolean(pricing?.plans.length) };
    };
    return () => (hooks.limited = () => {});
  });

  /** The dialog whose action was refused may be one that outlives its page. */
  function closeDialogs(): void {
    for (const dialog of document.querySelectorAll('dialog')) dialog.close();
  }

  // Back and Forward leave it behind too.
  $effect(() => {
    if (router.visit) prompt = undefined;
  });
</script>

{#if prompt}
  {@const { message, problem } = prompt.refusal}
  <Dialog
    title={problem.code === 'feature_locked' ? 'This feature is not included' : 'A limit is in the way'}
    onclose={() => (prompt = undefined)}
  >
    <p class="note"><CodeSpans text={message} /></p>
    {#if problem.gauge && typeof problem.gauge.used === 'number'}<GaugeBar gauge={problem.gauge} />{/if}
    <div class="row wrap">
      {#if prompt.hasPlans}<a class="link" href="./pricing" onclick={closeDialogs}>See plans</a>{/if}
      <a class="link" href="./account/usage" onclick={closeDialogs}>See your usage</a>
      <span class="spacer"></span>
      <Button autofocus onclick={() => (prompt = undefined)}>Not now</Button>
    </div>
  </Dialog>
{/if}

<style>
  .row {
    column-gap: var(--space-4);
  }
</style>
