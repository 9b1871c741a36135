import type { Component } from 'svelte';
import type { User } from '../api/types';
import ImagesPage from '../pages/admin/ImagesPage.svelte';
import SettingsPage from '../pages/admin/SettingsPage.svelte';
import UsersPage from '../pages/admin/UsersPage.svelte';
import MachinesPage from '../pages/machines/MachinesPage.svelte';
import SecretsPage from '../pages/stored/SecretsPage.svelte';
import SnapshotsPage from '../pages/stored/SnapshotsPage.svelte';
import VolumesPage from '../pages/stored/VolumesPage.svelte';

/** A page in the top bar or in the account menu. */
export interface Section {
  path: string;
  title: string;
  page: Component;
  adminOnly?: boolean;
  inMenu?: boolean;
}

const SECTIONS: Section[] = [
  { path: '', title: 'Machines', page: MachinesPage },
  { path: 'users', title: 'Users', page: UsersPage, adminOnly: true },
  { path: 'settings', title: 'Settings', page: SettingsPage, adminOnly: true },
  { path: 'snapshots', title: 'Snapshots', page: SnapshotsPage, inMenu: true },
  { path: 'volumes', title: 'Volumes', page: VolumesPage, inMenu: true },
  { path: 'secrets', title: 'Secrets', page: SecretsPage, inMenu: true },
  { path: 'images', title: 'Images', page: ImagesPage, adminOnly: true, inMenu: true },
];

export function sectionsFor(user: User | undefined): Section[] {
  return SECTIONS.filter(({ adminOnly }) => !adminOnly || user?.role === 'admin');
}
