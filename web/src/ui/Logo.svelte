<script lang="ts">
  import logo from './logo.svg';

  let { size = 22 }: { size?: number } = $props();
</script>

<img src={logo} alt="Berth" width={size} height={size} />

<style>
  img {
    display: block;
  }
</style>
