<script lang="ts">
  let { size = 12 }: { size?: number } = $props();
</script>

<span aria-hidden="true" style:width="{size}px"></span>

<style>
  span {
    display: inline-block;
    flex: none;
    aspect-ratio: 1;
    border: 1.5px solid currentColor;
    border-right-color: transparent;
    border-radius: 50%;

    @media (prefers-reduced-motion: no-preference) {
      animation: turn 0.8s linear infinite;
    }
  }

  @keyframes turn {
    to {
      rotate: 1turn;
    }
  }
</style>
