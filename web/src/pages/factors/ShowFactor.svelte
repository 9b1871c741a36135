<!-- @component Has someone who is logged in show a second factor, or set up their first. -->
<script lang="ts">
  import { api } from '../../api';
  import { account } from '../../state/account.svelte';
  import { Loaded } from '../../state/loaded.svelte';
  import Loading from '../../ui/Loading.svelte';
  import ChallengeForm from './ChallengeForm.svelte';
  import Enroll from './Enroll.svelte';

  let { mustTrust, ondone }: { mustTrust?: boolean; ondone: () => unknown } = $props();
  const challenge = new Loaded(api.challenge);
  /** Backup codes stay in sight although the account has a factor by then. */
  let isEnrolling: boolean = $state(!account.user?.has_second_factor);

  $effect(() => {
    if (!isEnrolling) void challenge.restart();
  });

  async function enrolled(): Promise<void> {
    await account.refresh();
    // Setting a factor up shows it, but does not make the device a trusted one.
    if (mustTrust) isEnrolling = false;
    else await ondone();
  }
</script>

{#if isEnrolling}
  <Enroll ondone={enrolled} />
{:else if challenge.value}
  <ChallengeForm
    challenge={challenge.value}
    {mustTrust}
    answer={async (answer) => void (await api.verify(answer).then(ondone))}
  />
{:else}
  <Loading error={challenge.error} retry={() => challenge.reload()} />
{/if}
