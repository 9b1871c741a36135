import type { Delivery, Webhook } from '../../api/webhooks';
import { reveal } from '../../ui/confirm.svelte';
import { formatDuration, formatParts } from '../../ui/format';
import { showError, showSuccess } from '../../ui/toasts.svelte';

export function revealSecret({ name, secret }: Webhook): void {
  const text = 'The receiver checks each delivery’s signature with it. It is not shown again.';
  if (secret) reveal({ title: `The secret of ${name}`, text, label: 'Secret', secret });
}

/** Of its latest attempt. */
export function answerTo({ status, duration_ms }: Delivery): string {
  return formatParts([status && `HTTP ${status}`, typeof duration_ms === 'number' && formatDuration(duration_ms)]);
}

export function showOutcome(delivery: Delivery): void {
  if (delivery.state === 'succeeded') showSuccess(`Delivered: ${answerTo(delivery)}.`);
  else showError(`Not delivered. ${delivery.fault ?? ''}`);
}
