import type { LicenceUse } from '../../api/billing';

/** What a licence counts. */
export const CAPS: { key: keyof LicenceUse; title: string; text: string }[] = [
  { key: 'users', title: 'Users', text: 'People’s accounts' },
  { key: 'machines', title: 'Machines', text: 'Running sandboxes and hosts' },
  { key: 'nodes', title: 'Nodes', text: 'Those that have joined with an agent' },
];
