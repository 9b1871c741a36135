<!-- @component How the app and its terminals look. Guests have these too. -->
<script lang="ts">
  import { device, FONT_SIZES, preferences } from '../../state/preferences.svelte';
  import { PALETTES } from '../../terminal/palettes';
  import Check from '../../ui/Check.svelte';
  import Field from '../../ui/Field.svelte';
  import { formatAmount, SECONDS } from '../../ui/format';

  const LONG_COMMAND_SECONDS = [0, 1, 10, 60, 300];

  const { terminal } = preferences;

  /** Another client may have chosen any number. */
  const including = (chosen: number, usual: number[]): number[] =>
    [...new Set([...usual, chosen])].sort((a, b) => a - b);

  async function setDesktopNotices(wanted: boolean): Promise<void> {
    device.desktopNotices = wanted;
    if (wanted) device.desktopNotices = (await Notification.requestPermission()) === 'granted';
  }
</script>

<div class="fields">
  <Field label="Appearance">
    <select bind:value={preferences.theme}>
      <option value="system">As the system</option>
      <option value="light">Light</option>
      <option value="dark">Dark</option>
    </select>
  </Field>
  <Field label="Density">
    <select bind:value={preferences.density}>
      <option value="comfortable">Comfortable</option>
      <option value="compact">Compact</option>
    </select>
  </Field>
  <Field label="Terminal theme">
    <select bind:value={terminal.palette}>
      <option value="auto">As the app</option>
      {#each Object.keys(PALETTES) as name (name)}<option>{name}</option>{/each}
    </select>
  </Field>
  <Field label="Font size">
    <select bind:value={terminal.font_size}>
      {#each including(terminal.font_size, FONT_SIZES) as size (size)}<option value={size}>{size} px</option>{/each}
    </select>
  </Field>
  <Field label="Long command">
    <select bind:value={terminal.long_command_seconds}>
      {#each including(terminal.long_command_seconds, LONG_COMMAND_SECONDS) as seconds (seconds)}
        <option value={seconds}>{seconds ? `≥ ${formatAmount(seconds, SECONDS)}` : 'No notice'}</option>
      {/each}
    </select>
  </Field>
</div>
<Check
  label="Predict echo"
  hint="On a slow link, shows keys at once, underlined until the machine confirms them."
  bind:checked={terminal.predict_echo}
/>
<Check
  label="Screen-reader mode"
  hint="Announces output and makes each row readable."
  bind:checked={terminal.screen_reader}
/>
<Check
  label="Draw with WebGL"
  hint="In this browser. Faster. Turn it off if text looks wrong."
  bind:checked={device.webgl}
/>
{#if isSecureContext && 'Notification' in window}
  <Check
    label="Desktop notices"
    hint="In this browser, if it allows them: when a long command ends while you are in another window."
    bind:checked={() => device.desktopNotices, setDesktopNotices}
  />
{/if}
