<script lang="ts">
  import { account } from '../state/account.svelte';
  import { enterOrganization, logOut, otherOrganizations } from '../state/leave';
  import { router } from '../state/router.svelte';
  import Menu, { type MenuItem } from '../ui/Menu.svelte';
  import { showError } from '../ui/toasts.svelte';
  import PreferencesDialog from './PreferencesDialog.svelte';
  import { homeOf, sectionsIn } from './routes';

  let choosing: boolean = $state(false);

  const link = (text: string, path: string): MenuItem => ({ text, run: () => router.go(path) });
  const groups: MenuItem[][] = $derived.by(() => {
    const administration = homeOf('admin');
    return [
      sectionsIn('menu').map(({ title, path }) => link(title, path)),
      [link('Account settings', 'account'), ...(administration ? [link('Administration', administration)] : [])],
      otherOrganizations().map(({ id, name }) => ({
        text: `Switch to ${name}`,
        run: () => enterOrganization(id).catch(showError),
      })),
      [
        { text: 'Preferences', run: () => (choosing = true) },
        { text: 'Log out', run: () => logOut().catch(showError) },
      ],
    ];
  });
</script>

<Menu label="Account" icon="user" heading={account.user?.email ?? undefined} {groups} />
{#if choosing}<PreferencesDialog onclose={() => (choosing = false)} />{/if}
