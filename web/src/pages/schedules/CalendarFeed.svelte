<script lang="ts">
  import { schedules } from '../../api/schedules';
  import Button from '../../ui/Button.svelte';
  import { confirm, reveal } from '../../ui/confirm.svelte';
  import Part from '../../ui/Part.svelte';
  import { showError } from '../../ui/toasts.svelte';

  async function create(): Promise<void> {
    reveal({
      title: 'Your calendar’s address',
      text: 'Add it “From URL” in Google Calendar, or with “Subscribe from web” in Outlook. Whoever has it sees your runs. It is shown only this once.',
      label: 'Address',
      secret: (await schedules.createFeed()).url,
    });
  }

  function askToEnd(): void {
    confirm({
      title: 'End your calendar’s address?',
      text: 'Calendars that have subscribed to it get no more updates.',
      verb: 'End',
      action: schedules.deleteFeed,
    });
  }
</script>

<Part
  title="Calendar"
  text="Subscribe to the coming runs of your schedules, and of those for your groups. A new address ends the one before."
>
  <div class="row">
    <Button icon="link" onclick={() => create().catch(showError)}>Get an address</Button>
    <Button look="quiet" onclick={askToEnd}>End the address</Button>
  </div>
</Part>
