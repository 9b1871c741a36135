import { api } from '../../../api';
import type { Person } from '../../../api/types';
import { showError, toasts } from '../../../ui/toasts.svelte';
import { isAtLeast } from '../roles';
import type { Room } from './room.svelte';

const topicOf = (room: Room, personId: string): string => `hand ${room.terminalId} ${personId}`;

/** Only someone who came in by a share has a role that could be raised. */
export function lacksControl({ share_id, role }: Person): boolean {
  return Boolean(share_id) && !isAtLeast(role, 'writer');
}

export function canGrantControl(room: Room, person: Person): boolean {
  return room.me?.role === 'owner' && person.hand === 'control' && lacksControl(person);
}

export function grantControl(room: Room, person: Person): void {
  api.updateAttendee(person.id, { role: 'writer' }).then(() => room.setHand(null, person), showError);
}

export function announceHand(room: Room, person: Person): void {
  const name = person.has_account ? person.name : `${person.name} (no account)`;
  toasts.show({
    topic: topicOf(room, person.id),
    text: `${name} ${person.hand === 'control' ? 'asks for control' : 'has raised a hand'}.`,
    tone: 'accent',
    action: canGrantControl(room, person)
      ? { verb: 'Let them type', run: () => grantControl(room, person) }
      : undefined,
  });
}

export function withdrawHand(room: Room, personId: string): void {
  toasts.withdraw(topicOf(room, personId));
}
