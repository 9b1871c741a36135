<!-- @component Two kinds of link lead to `join`: an invitation's has `#token=`, and a share's only its code. -->
<script lang="ts">
  import JoinPage from '../share/JoinPage.svelte';
  import { carried, carry } from './carried';
  import InvitationPage from './InvitationPage.svelte';

  const isInvitation: boolean = location.hash ? location.hash.startsWith('#token=') : Boolean(carried('join'));

  if (!isInvitation) carry('join');
</script>

{#if isInvitation}<InvitationPage />{:else}<JoinPage />{/if}
