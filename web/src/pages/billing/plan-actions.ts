import { billing, type Plan } from '../../api/billing';
import { confirm } from '../../ui/confirm.svelte';
import type { MenuItem } from '../../ui/Menu.svelte';
import { showError } from '../../ui/toasts.svelte';
import { termsIn } from './plan-draft';

function confirmRetire(plan: Plan): void {
  confirm({
    title: `Retire ${plan.name}?`,
    text: 'It can no longer be chosen or assigned, nor be the default. Its subscribers keep it.',
    verb: 'Retire',
    action: () => billing.updatePlan(plan.id, { ...termsIn(plan), is_retired: true, is_default: false }),
  });
}

function confirmDelete({ id, name }: Plan): void {
  confirm({
    title: `Delete ${name}?`,
    text: 'This cannot be undone.',
    verb: 'Delete',
    action: () => billing.deletePlan(id),
  });
}

/** A plan with subscribers can only be retired. */
export function actionsOnPlan(plan: Plan, onedit: () => void): MenuItem[][] {
  const restore = (): unknown => billing.updatePlan(plan.id, { ...termsIn(plan), is_retired: false }).catch(showError);
  return [
    [
      { text: 'Edit', run: onedit },
      plan.is_retired ? { text: 'Bring back', run: restore } : { text: 'Retire', run: () => confirmRetire(plan) },
    ],
    plan.subscribers ? [] : [{ text: 'Delete', danger: true, run: () => confirmDelete(plan) }],
  ];
}
