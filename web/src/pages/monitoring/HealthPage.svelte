<script lang="ts">
  import { monitoring, type HealthStatus } from '../../api/monitoring';
  import { follow } from '../../state/loaded.svelte';
  import ActionButton from '../../ui/ActionButton.svelte';
  import Badge from '../../ui/Badge.svelte';
  import Dot, { type Tone } from '../../ui/Dot.svelte';
  import { formatMoment, formatName } from '../../ui/format';
  import Loading from '../../ui/Loading.svelte';
  import Page from '../../ui/Page.svelte';
  import Time from '../../ui/Time.svelte';

  const STATUSES: Record<HealthStatus, { text: string; verdict: string; tone: Tone }> = {
    ok: { text: 'OK', verdict: 'All is well', tone: 'good' },
    warning: { text: 'Warning', verdict: 'Something needs a look', tone: 'warning' },
    failing: { text: 'Failing', verdict: 'Something is failing', tone: 'danger' },
  };

  const health = follow(async () => ({ ...(await monitoring.health()), checkedAt: Date.now() }));
</script>

<Page title="Health" text="Each part of the server that answers, tried just now.">
  {#snippet actions()}<ActionButton icon="replay" action={() => health.restart()}>Check again</ActionButton>{/snippet}
  {#if health.value && !health.error}
    {@const { status, version, started_at, checks, checkedAt } = health.value}
    <div class="card padded" role="status">
      <h2 class="row"><Dot tone={STATUSES[status].tone} />{STATUSES[status].verdict}</h2>
      <p class="muted">
        Berth {version} · started <Time at={started_at} /> · checked at {formatMoment(checkedAt, {
          timeStyle: 'medium',
        })}
      </p>
    </div>
    <div class="card">
      <table>
        <thead><tr><th>Part</th><th>Status</th></tr></thead>
        <tbody>
          {#each checks as { name, status, detail } (name)}
            <tr>
              <td class="main note">
                <strong>{formatName(name)}</strong>
                <p class="muted small">{detail}</p>
              </td>
              <td><Badge text={STATUSES[status].text} tone={STATUSES[status].tone} /></td>
            </tr>
          {/each}
        </tbody>
      </table>
    </div>
  {:else}
    <Loading error={health.error} retry={() => health.reload()} />
  {/if}
</Page>
