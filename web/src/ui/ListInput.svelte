<!-- @component A list, typed one item a line. -->
<script lang="ts">
  interface Props {
    value: string[];
    label: string;
    /** Items may hold spaces and commas, which otherwise part them too. */
    wholeLines?: boolean;
  }

  let { value = $bindable(), label, wholeLines = false }: Props = $props();
  /** The last edit, which is shown as it was typed for as long as the value is its result. */
  let typed: string = $state('');
  const text: string = $derived(String(splitList(typed)) === String(value) ? typed : value.join('\n'));

  function splitList(text: string): string[] {
    return text
      .split(wholeLines ? '\n' : /[\s,]+/)
      .map((item) => item.trim())
      .filter(Boolean);
  }

  function edit(next: string): void {
    typed = next;
    value = splitList(next);
  }
</script>

<textarea
  rows="3"
  aria-label={label}
  placeholder="One a line"
  autocapitalize="none"
  spellcheck="false"
  bind:value={() => text, edit}></textarea>
