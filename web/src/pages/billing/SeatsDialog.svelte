<script lang="ts">
  import { untrack } from 'svelte';
  import { billing, type Subscription } from '../../api/billing';
  import Field from '../../ui/Field.svelte';
  import { formatCount, formatParts } from '../../ui/format';
  import FormDialog from '../../ui/FormDialog.svelte';
  import { seatsOf } from './terms';

  let { subscription, members, onclose }: { subscription: Subscription; members: number; onclose: () => void } =
    $props();
  let seats: number = $state(untrack(() => subscription.seats ?? members));

  async function save(): Promise<void> {
    await billing.setSeats(seats);
  }
</script>

<FormDialog title="Change seats" verb="Save" action={save} {onclose}>
  <Field label="Seats" hint={formatParts([seatsOf(subscription.terms), `You have ${formatCount(members, 'member')}`])}>
    <input type="number" min="1" required bind:value={seats} />
  </Field>
  <p class="muted">The difference shows on your next invoice.</p>
</FormDialog>
