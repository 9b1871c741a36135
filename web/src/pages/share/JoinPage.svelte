<!-- @component Where a share's link leads. It needs no login, unless the share does. -->
<script lang="ts">
  import { router } from '../../state/router.svelte';
  import GuestPage from './guest/GuestPage.svelte';
  import JoinForm from './guest/JoinForm.svelte';
  import { keepTicket, readTicket, type Ticket } from './guest/ticket';

  const linked: string = location.hash.slice(1);
  let ticket: Ticket = $state.raw(readTicket(linked));

  if (linked) router.rewrite(router.path);

  $effect(() => keepTicket(ticket));
</script>

{#if ticket.pass}
  {#key ticket.pass}
    <GuestPage pass={ticket.pass} onleave={(mayReturn) => (ticket = { code: mayReturn ? ticket.code : '' })} />
  {/key}
{:else}
  <JoinForm code={ticket.code} onjoined={(joined) => (ticket = joined)} />
{/if}
