<script lang="ts">
  import type { Licence } from '../../api/billing';
  import { formatDay, formatNumber } from '../../ui/format';
  import { CAPS } from './caps';

  let { licence }: { licence: Licence } = $props();
  const caps: string[] = $derived(
    CAPS.flatMap(({ key }) => {
      const most = licence[`max_${key}`];
      return typeof most === 'number' ? `${formatNumber(most)} ${most === 1 ? key.slice(0, -1) : key}` : [];
    }),
  );
</script>

<dl class="card padded facts">
  <dt>Licensee</dt>
  <dd>{licence.licensee}</dd>
  <dt>Tier</dt>
  <dd>{licence.tier}</dd>
  <dt>Features</dt>
  <dd>{licence.features ? licence.features.join(', ') || 'None' : 'All'}</dd>
  <dt>Caps</dt>
  <dd>{caps.join(', ') || 'None'}</dd>
  <dt>Issued</dt>
  <dd>{formatDay(licence.issued_at)}</dd>
  <dt>Expires</dt>
  <dd>{licence.expires_at ? formatDay(licence.expires_at) : 'Never'}</dd>
</dl>
