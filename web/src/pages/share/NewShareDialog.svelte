<script lang="ts">
  import { untrack } from 'svelte';
  import { api } from '../../api';
  import type { SharedPath } from '../../api/shares';
  import type { Machine, Share, ShareRole, Terminal } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import Check from '../../ui/Check.svelte';
  import ExpiryField from '../../ui/ExpiryField.svelte';
  import Field from '../../ui/Field.svelte';
  import { DAY } from '../../ui/format';
  import FormDialog from '../../ui/FormDialog.svelte';
  import ColleagueSelect from '../access/ColleagueSelect.svelte';
  import RoleSelect from './RoleSelect.svelte';

  interface Props {
    machine: Machine;
    terminal?: Terminal;
    oncreated: (share: Share) => void;
    onclose: () => void;
  }

  let { machine, terminal, oncreated, onclose }: Props = $props();
  /** What is offered must not change with the pane that has the focus. */
  const offered: Terminal | undefined = untrack(() => terminal);
  let path: SharedPath = $state(
    untrack((): SharedPath => (offered ? `terminals/${offered.id}` : `machines/${machine.id}`)),
  );
  let to: string = $state('');
  let role: ShareRole = $state('participant');
  let seconds: number | undefined = $state(DAY);
  let maxUses: number | undefined = $state();
  let maxParticipants: number | undefined = $state();
  let needsApproval: boolean = $state(false);
  let showsHistory: boolean = $state(false);

  async function share(): Promise<void> {
    const created = await api.createShare(path, {
      to: to || undefined,
      role,
      expires_in: seconds ?? 'never',
      max_uses: maxUses,
      max_participants: maxParticipants,
      needs_approval: needsApproval,
      shows_history: showsHistory,
    });
    oncreated(created);
  }
</script>

<FormDialog title="Share live" verb="Share" wide action={share} {onclose}>
  <div class="columns">
    <Field
      label="What"
      hint={path.startsWith('terminals') ? 'No files, ports or other terminals.' : 'Writers can open more terminals.'}
    >
      <select bind:value={path}>
        {#if offered}<option value="terminals/{offered.id}">Only “{offered.name}”</option>{/if}
        <option value="machines/{machine.id}">All terminals of {machine.name}</option>
      </select>
    </Field>
    <Field label="With" hint={to ? 'They find it under “Shared with me”.' : 'You get a link and a short code.'}>
      <ColleagueSelect none="Anyone with the link" offers={({ id }) => id !== account.user?.id} bind:value={to} />
    </Field>
    <RoleSelect most="presenter" bind:value={role} />
    <ExpiryField bind:value={seconds} />
    <Field label="People in all"><input type="number" min="1" placeholder="No limit" bind:value={maxUses} /></Field>
    <Field label="People at once">
      <input type="number" min="1" placeholder="No limit" bind:value={maxParticipants} />
    </Field>
  </div>
  <Check label="Ask me first" hint="Each person waits until you let them in." bind:checked={needsApproval} />
  <Check
    label="Show earlier history"
    hint="What has scrolled off the screen, and the chat so far. The screen itself always shows."
    bind:checked={showsHistory}
  />
</FormDialog>
