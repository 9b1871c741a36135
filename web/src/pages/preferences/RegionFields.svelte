<script lang="ts">
  import { preferences } from '../../state/preferences.svelte';
  import Field from '../../ui/Field.svelte';
  import { formatMoment, formatNumber } from '../../ui/format';
  import { isKnown } from '../../ui/region.svelte';
  import ZoneField from '../../ui/ZoneField.svelte';

  const LOCALES =
    `ar-EG cs-CZ da-DK de-CH de-DE el-GR en-AU en-CA en-GB en-IN en-US es-ES es-MX fi-FI fr-CA fr-FR he-IL hi-IN
    hu-HU id-ID it-IT ja-JP ko-KR nb-NO nl-NL pl-PL pt-BR pt-PT ro-RO ru-RU sv-SE th-TH tr-TR uk-UA vi-VN zh-CN zh-TW`.split(
      /\s+/,
    );
  const NAMES = new Intl.DisplayNames('en', { type: 'language', languageDisplay: 'standard' });

  const options: { locale: string; name: string }[] = $derived(
    [...new Set(preferences.locale ? [...LOCALES, preferences.locale] : LOCALES)]
      .map((locale) => ({ locale, name: (isKnown(locale) && NAMES.of(new Intl.Locale(locale).baseName)) || locale }))
      .sort((a, b) => a.name.localeCompare(b.name)),
  );
</script>

<div class="columns">
  <Field label="Locale">
    <select bind:value={preferences.locale}>
      <option value={null}>As the device</option>
      {#each options as { locale, name } (locale)}<option value={locale}>{name}</option>{/each}
    </select>
  </Field>
  <ZoneField unset="As the device" bind:value={preferences.timezone} />
</div>
<p class="muted small">For example: {formatMoment(Date.now())} · {formatNumber(12345)} · {formatNumber(1.5)}</p>
