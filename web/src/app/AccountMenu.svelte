<script lang="ts">
  import { account } from '../state/account.svelte';
  import { router } from '../state/router.svelte';
  import Menu from '../ui/Menu.svelte';
  import { showError } from '../ui/toasts.svelte';

  function logOut(): void {
    account.logOut().then(() => router.go(''), showError);
  }
</script>

<Menu label="Account" icon="user" heading={account.user?.email} groups={[[{ text: 'Log out', run: logOut }]]} />
