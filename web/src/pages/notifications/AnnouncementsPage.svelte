<script lang="ts">
  import { notifications, type Priority } from '../../api/notifications';
  import { account } from '../../state/account.svelte';
  import Check from '../../ui/Check.svelte';
  import Field from '../../ui/Field.svelte';
  import Form from '../../ui/Form.svelte';
  import { formatCount } from '../../ui/format';
  import Page from '../../ui/Page.svelte';
  import { showSuccess } from '../../ui/toasts.svelte';

  let title: string = $state('');
  let text: string = $state('');
  let priority: Priority = $state('normal');
  let everywhere: boolean = $state(false);

  async function send(): Promise<void> {
    const { count } = await notifications.announce({ title, text, priority, everywhere });
    [title, text, priority, everywhere] = ['', '', 'normal', false];
    showSuccess(`Sent to ${formatCount(count, 'member')}.`);
  }
</script>

<Page title="Announcements" text="Tell every member something, by the channels that each has chosen.">
  <div class="card padded">
    <Form verb="Send" action={send}>
      <Field label="Title"><input required maxlength="200" bind:value={title} /></Field>
      <Field label="Text" hint="Optional, and shown as plain text.">
        <textarea rows="5" maxlength="2000" bind:value={text}></textarea>
      </Field>
      <div class="columns">
        <Field label="Priority" hint="A high one shows on open pages, and never waits for a digest.">
          <select bind:value={priority}>
            <option value="low">Low</option>
            <option value="normal">Normal</option>
            <option value="high">High</option>
          </select>
        </Field>
      </div>
      {#if account.can('organization.administer')}
        <Check label="Everywhere" hint="To the members of all organizations." bind:checked={everywhere} />
      {/if}
      {#snippet secondary()}<p class="muted spacer">It cannot be taken back.</p>{/snippet}
    </Form>
  </div>
</Page>
