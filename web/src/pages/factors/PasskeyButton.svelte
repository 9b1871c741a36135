<!-- @component A passkey belongs to one origin. Anywhere else this is a link to it. -->
<script lang="ts">
  import Form from '../../ui/Form.svelte';

  let { verb, origin, action }: { verb: string; origin?: string | null; action: () => Promise<void> } = $props();
</script>

{#if origin === location.origin}
  <Form {verb} look="plain" {action} />
{:else if origin}
  <p class="muted small note">Passkeys work only at <a class="link" href={origin + location.pathname}>{origin}</a>.</p>
{/if}

<style>
  p {
    text-align: center;
  }
</style>
