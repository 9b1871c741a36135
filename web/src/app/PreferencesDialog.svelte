<script lang="ts">
  import { FONT_SIZES, preferences } from '../state/preferences.svelte';
  import { PALETTES } from '../terminal/palettes';
  import Check from '../ui/Check.svelte';
  import Dialog from '../ui/Dialog.svelte';
  import Field from '../ui/Field.svelte';
  import { formatAmount, SECONDS } from '../ui/format';

  const LONG_COMMAND_SECONDS = [1, 10, 60, 300];

  let { onclose }: { onclose: () => void } = $props();

  async function setDesktopNotices(wanted: boolean): Promise<void> {
    preferences.desktopNotices = wanted;
    if (wanted) preferences.desktopNotices = (await Notification.requestPermission()) === 'granted';
  }
</script>

<Dialog title="Preferences" {onclose}>
  <div class="columns">
    <Field label="Appearance">
      <select bind:value={preferences.appearance}>
        <option value="system">As the system</option>
        <option value="light">Light</option>
        <option value="dark">Dark</option>
      </select>
    </Field>
    <Field label="Terminal theme">
      <select bind:value={preferences.palette}>
        <option value="auto">As the app</option>
        {#each Object.keys(PALETTES) as name (name)}<option>{name}</option>{/each}
      </select>
    </Field>
    <Field label="Font size">
      <select bind:value={preferences.fontSize}>
        {#each FONT_SIZES as size (size)}<option value={size}>{size} px</option>{/each}
      </select>
    </Field>
    <Field label="Long command">
      <select bind:value={preferences.longCommandSeconds}>
        {#each LONG_COMMAND_SECONDS as seconds (seconds)}
          <option value={seconds}>≥ {formatAmount(seconds, SECONDS)}</option>
        {/each}
      </select>
    </Field>
  </div>
  {#if isSecureContext && 'Notification' in window}
    <Check
      label="Desktop notices"
      hint="When a long command ends while you are in another window. The browser must allow them."
      bind:checked={() => preferences.desktopNotices, setDesktopNotices}
    />
  {/if}
  <Check
    label="Predict echo"
    hint="On a slow link, shows keys at once, underlined until the machine confirms them."
    bind:checked={preferences.predictEcho}
  />
  <Check label="Draw with WebGL" hint="Faster. Turn it off if text looks wrong." bind:checked={preferences.webgl} />
  <Check
    label="Screen-reader mode"
    hint="Announces output and makes each row readable."
    bind:checked={preferences.screenReader}
  />
</Dialog>
