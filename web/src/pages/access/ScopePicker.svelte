<!-- @component Reading or writing, for each area in which the user holds anything. -->
<script lang="ts">
  import { api } from '../../api';
  import type { PermissionArea } from '../../api/types';
  import { account } from '../../state/account.svelte';
  import { follow } from '../../state/loaded.svelte';
  import Field from '../../ui/Field.svelte';
  import { formatName } from '../../ui/format';
  import Loading from '../../ui/Loading.svelte';

  let { chosen = $bindable() }: { chosen: string[] } = $props();
  const areas = follow(api.permissions);

  function scopesOf({ permissions }: PermissionArea): string[] {
    return [...new Set(permissions.filter(({ name }) => account.can(name)).map(({ scope }) => scope))];
  }

  function choose(offered: string[], scope: string): void {
    chosen = [...chosen.filter((other) => !offered.includes(other)), ...(scope ? [scope] : [])];
  }
</script>

{#if areas.value}
  <div class="fields">
    {#each areas.value.filter((area) => scopesOf(area).length) as area (area.name)}
      {@const offered = scopesOf(area)}
      <Field label={formatName(area.name)}>
        <select
          bind:value={() => chosen.find((scope) => offered.includes(scope)) ?? '', (scope) => choose(offered, scope)}
        >
          <option value="">No access</option>
          {#each offered as scope (scope)}<option value={scope}>
              {scope.endsWith(':read') ? 'Read' : 'Read and write'}
            </option>{/each}
        </select>
      </Field>
    {/each}
  </div>
{:else}
  <Loading error={areas.error} retry={() => areas.reload()} />
{/if}
