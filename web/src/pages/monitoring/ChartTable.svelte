<!-- @component A chart's figures, for those who cannot see it or point at it. -->
<script lang="ts">
  let { label, headings, rows }: { label: string; headings: string[]; rows: string[][] } = $props();
</script>

<details>
  <summary class="muted small">{label} as a table</summary>
  <div>
    <table aria-label={label}>
      <thead>
        <tr>
          {#each headings as heading (heading)}<th scope="col">{heading}</th>{/each}
        </tr>
      </thead>
      <tbody>
        {#each rows as [name, ...cells] (name)}
          <tr>
            <th scope="row">{name}</th>
            {#each cells as cell, index (index)}<td>{cell}</td>{/each}
          </tr>
        {/each}
      </tbody>
    </table>
  </div>
</details>

<style>
  div {
    overflow-x: auto;
  }

  th,
  td {
    height: 26px;
    padding-inline: 0 var(--space-2);
    border: 0;
  }
</style>
