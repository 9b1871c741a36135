<script lang="ts" module>
  export type Tone = 'good' | 'warning' | 'danger' | 'muted' | 'accent';
</script>

<script lang="ts">
  let { tone, label }: { tone: Tone; label?: string } = $props();
</script>

<span style:background="var(--{tone})" role={label && 'img'} aria-label={label} title={label}></span>

<style>
  span {
    display: inline-block;
    flex: none;
    width: 7px;
    height: 7px;
    border-radius: 50%;
  }
</style>
