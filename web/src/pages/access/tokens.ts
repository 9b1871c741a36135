import { api } from '../../api';
import type { NewToken, Token } from '../../api/types';
import { confirm, reveal } from '../../ui/confirm.svelte';

export function revealToken({ name, token }: NewToken): void {
  reveal({ title: name, text: 'Copy the token now. It is not shown again.', label: 'Token', secret: token });
}

export function confirmRotateToken({ id, name }: Token): void {
  confirm({
    title: `Rotate ${name}?`,
    text: 'It gets a new secret, and the old one stops working at once.',
    verb: 'Rotate',
    action: () => api.rotateToken(id).then(revealToken),
  });
}
