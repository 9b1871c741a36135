<!-- @component Any number of event types, out of those that the server lists and those of programs. -->
<script lang="ts">
  import { webhooks } from '../../api/webhooks';
  import { follow } from '../../state/loaded.svelte';
  import Button from '../../ui/Button.svelte';
  import Field from '../../ui/Field.svelte';
  import TextInput from '../../ui/TextInput.svelte';

  let { events = $bindable() }: { events: string[] } = $props();
  const resources = follow(webhooks.eventTypes);
  let picked: string = $state('');
  let custom: string = $state('');

  function add(type: string): void {
    if (type && !events.includes(type)) events = [...events, type];
  }

  function addCustom(): void {
    if (custom.trim()) add(`custom.${custom.trim().replace(/^custom\./, '')}`);
    custom = '';
  }

  function onkeydown(event: KeyboardEvent): void {
    if (event.key !== 'Enter') return;
    event.preventDefault();
    addCustom();
  }
</script>

<div class="columns">
  <Field label="Events" hint="Add as many as you need.">
    <select
      required={!events.length}
      bind:value={picked}
      onchange={() => {
        add(picked);
        picked = '';
      }}
    >
      <option value="">{resources.error ?? 'Add a type'}</option>
      <option value="*">* (all events)</option>
      {#each resources.value?.items ?? [] as { resource, description, types } (resource)}
        <optgroup label={description}>
          {#each [`${resource}.*`, ...types] as type (type)}<option disabled={events.includes(type)}>
              {type}
            </option>{/each}
        </optgroup>
      {/each}
    </select>
  </Field>
  <Field label="A program’s own event" hint="Enter adds it.">
    <TextInput placeholder="custom.build.done" bind:value={custom} {onkeydown} onblur={addCustom} />
  </Field>
</div>
{#if events.length}
  <ul class="row wrap" aria-label="Chosen events">
    {#each events as type (type)}
      <li class="row">
        <code class="clip">{type}</code>
        <Button
          look="quiet"
          small
          icon="close"
          label="Remove {type}"
          onclick={() => (events = events.filter((other) => other !== type))}
        />
      </li>
    {/each}
  </ul>
{/if}

<style>
  ul {
    padding: 0;
  }

  li {
    gap: 2px;
    max-width: 100%;
    padding-left: var(--space-2);
    border-radius: var(--radius);
    background: var(--hover);
  }
</style>
