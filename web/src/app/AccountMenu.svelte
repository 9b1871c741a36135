<script lang="ts">
  import { account } from '../state/account.svelte';
  import { router } from '../state/router.svelte';
  import Menu, { type MenuItem } from '../ui/Menu.svelte';
  import { showError } from '../ui/toasts.svelte';
  import PreferencesDialog from './PreferencesDialog.svelte';
  import { sectionsFor } from './routes';

  let choosing: boolean = $state(false);

  const items: MenuItem[] = [
    { text: 'Preferences', run: () => (choosing = true) },
    { text: 'Log out', run: () => account.logOut().then(() => router.go(''), showError) },
  ];

  function links(forAdmins: boolean): MenuItem[] {
    return sectionsFor(account.user)
      .filter(({ inMenu, adminOnly = false }) => inMenu && adminOnly === forAdmins)
      .map(({ title, path }) => ({ text: title, run: () => router.go(path) }));
  }
</script>

<Menu label="Account" icon="user" heading={account.user?.email} groups={[links(false), links(true), items]} />
{#if choosing}<PreferencesDialog onclose={() => (choosing = false)} />{/if}
