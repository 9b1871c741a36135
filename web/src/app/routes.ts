import type { Component } from 'svelte';
import type { User } from '../api/types';
import SettingsPage from '../pages/admin/SettingsPage.svelte';
import UsersPage from '../pages/admin/UsersPage.svelte';
import MachinesPage from '../pages/machines/MachinesPage.svelte';

/** A page in the top bar. */
export interface Section {
  path: string;
  title: string;
  page: Component;
  adminOnly?: boolean;
}

const SECTIONS: Section[] = [
  { path: '', title: 'Machines', page: MachinesPage },
  { path: 'users', title: 'Users', page: UsersPage, adminOnly: true },
  { path: 'settings', title: 'Settings', page: SettingsPage, adminOnly: true },
];

export function sectionsFor(user: User | undefined): Section[] {
  return SECTIONS.filter(({ adminOnly }) => !adminOnly || user?.role === 'admin');
}
