<!-- @component Permissions by area. What comes with a chosen one, or what the user does not hold, cannot be changed. -->
<script lang="ts">
  import { api } from '../../api';
  import type { PermissionArea } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { follow } from '../../state/loaded.svelte';
  import Check from '../../ui/Check.svelte';
  import { formatName } from '../../ui/format';
  import Loading from '../../ui/Loading.svelte';

  interface Props {
    chosen: string[];
    tier: 'organization' | 'platform' | 'token';
    /** Held in any case, such as through a role. */
    given?: string[];
  }

  let { chosen = $bindable(), tier, given = [] }: Props = $props();
  const areas = follow(api.permissions);
  const implied: string[] = $derived([...given, ...chosen.flatMap(impliedBy)]);

  function impliedBy(permission: string): string[] {
    const next = areas.value?.flatMap((area) => area.permissions).find(({ name }) => name === permission)?.implies;
    return next ? [next, ...impliedBy(next)] : [];
  }

  function offered(area: PermissionArea): PermissionArea['permissions'] {
    if (tier === 'token') return area.permissions.filter(({ name }) => account.can(name));
    // Everyone has those of their own account.
    return area.name !== 'account' && area.is_platform === (tier === 'platform') ? area.permissions : [];
  }

  function choose(name: string, isChosen: boolean): void {
    chosen = [...chosen.filter((other) => other !== name), ...(isChosen ? [name] : [])];
  }
</script>

{#each areas.value?.filter((area) => offered(area).length) ?? [] as area (area.name)}
  <fieldset>
    <legend class="muted small">{formatName(area.name)}</legend>
    <div class="columns">
      {#each offered(area) as { name, description } (name)}
        <Check
          label={name}
          hint={description}
          disabled={implied.includes(name) || !account.can(name)}
          bind:checked={() => implied.includes(name) || chosen.includes(name), (next) => choose(name, next)}
        />
      {/each}
    </div>
  </fieldset>
{:else}
  <Loading error={areas.error} retry={() => areas.reload()} />
{/each}

<style>
  legend {
    width: 100%;
    margin-bottom: var(--space-2);
    padding: 0 0 2px;
    border-bottom: var(--border);
  }
</style>
