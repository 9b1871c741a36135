<script lang="ts">
  import Admitted from './Admitted.svelte';
  import { keepFromLink } from './carried';
  import DeviceApproval from './DeviceApproval.svelte';

  // It is read before the login, which may leave this page and come back.
  const code: string = keepFromLink('code');
</script>

<Admitted text="Then you can approve the command line."><DeviceApproval linkedCode={code} /></Admitted>
