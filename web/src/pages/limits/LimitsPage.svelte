<script lang="ts">
  import Page from '../../ui/Page.svelte';
  import Part from '../../ui/Part.svelte';
  import LimitPolicies from './LimitPolicies.svelte';
  import LimitsPart from './LimitsPart.svelte';
  import NearLimits from './NearLimits.svelte';
  import QuotaView from './QuotaView.svelte';
</script>

<Page title="Limits" text="Of the limits that are set, the tightest wins. Lowering one destroys nothing.">
  <NearLimits />
  <LimitsPart
    title="Limits for each member"
    text="Those of one member or group are under Members and Groups."
    path="organization/limits"
  />
  <LimitPolicies />
  <Part title="The organization’s quota" text="Its pool comes from the platform and the plan.">
    <QuotaView holder="organization" />
  </Part>
</Page>
