<!-- @component A new sandbox's profile, by id. Where there are none, it shows nothing. -->
<script lang="ts">
  import { onMount } from 'svelte';
  import type { Profile } from '../../api/limits';
  import { profiles } from '../../state/profiles';
  import Field from '../../ui/Field.svelte';
  import { boundsOf, sizeOf } from '../limits/profiles';

  let { value = $bindable() }: { value: string } = $props();
  const allowed: Profile[] = $derived(profiles.value?.items.filter(({ is_allowed }) => is_allowed) ?? []);
  const required: boolean = $derived(Boolean(profiles.value?.is_required));
  const chosen: Profile | undefined = $derived(allowed.find(({ id }) => id === value));
  const hint: string | undefined = $derived(
    allowed.length ? chosen && boundsOf(chosen).join(' · ') : 'None is open to you. Ask an administrator for one.',
  );

  // Not every user gets the event of a changed setting.
  onMount(() => profiles.reload());
</script>

{#if allowed.length || required}
  <Field label="Profile" {hint}>
    <select {required} bind:value>
      <option value="" disabled={required}>{required ? 'Choose' : 'None'}</option>
      {#each allowed as profile (profile.id)}<option value={profile.id}>
          {profile.name}: {sizeOf(profile)}
        </option>{/each}
    </select>
  </Field>
{/if}
