<script lang="ts">
  interface Props {
    label: string;
    hint: string;
    checked: boolean;
    disabled?: boolean;
  }

  let { label, hint, checked = $bindable(), disabled }: Props = $props();
</script>

<label>
  <input type="checkbox" {disabled} bind:checked />
  <strong>{label}</strong>
  <span class="muted small">{hint}</span>
</label>

<style>
  label {
    display: grid;
    grid-template-columns: auto 1fr;
    align-items: center;
    column-gap: var(--space-2);
  }

  span {
    grid-column: 2;
  }
</style>
