<script lang="ts">
  import Panel from '../../../ui/Panel.svelte';
  import Chat from './Chat.svelte';
  import People from './People.svelte';
  import type { Room } from './room.svelte';

  let { room, onclose }: { room: Room; onclose: () => void } = $props();
</script>

<Panel title="People and chat" wide {onclose}>
  <div><People {room} /><Chat {room} /></div>
</Panel>

<style>
  div {
    display: grid;
    grid-template: fit-content(35%) minmax(0, 1fr) auto / minmax(0, 1fr);
  }
</style>
