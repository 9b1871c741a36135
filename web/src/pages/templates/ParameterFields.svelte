<!-- @component A field for each of a template's parameters. -->
<script lang="ts" module>
  import type { Parameter, ParameterValue } from '../../api/templates';

  /** Only those that the user has changed. One that was emptied is undefined. */
  export type Values = Record<string, ParameterValue | undefined>;

  /** The values for a request. Text that was emptied is not its default. */
  export function givenIn(values: Values, parameters: Parameter[]): Record<string, ParameterValue> {
    return Object.fromEntries(
      parameters.flatMap(({ name, type, default: usual }) => {
        const value = name in values && type === 'text' && usual ? (values[name] ?? '') : values[name];
        return value === undefined ? [] : [[name, value]];
      }),
    );
  }
</script>

<script lang="ts">
  import Field from '../../ui/Field.svelte';
  import ParameterInput from './ParameterInput.svelte';

  interface Props {
    parameters: Parameter[];
    values: Values;
    /** Those without a default may stay empty. */
    optional?: boolean;
  }

  let { parameters, values = $bindable(), optional = false }: Props = $props();
</script>

{#each parameters as parameter (parameter.name)}
  {@const { name, type, description, default: usual = null } = parameter}
  <Field label={name} hint={description ?? undefined}>
    <ParameterInput
      {parameter}
      required={usual === null ? !optional : type !== 'text'}
      bind:value={() => (name in values ? values[name] : usual), (value) => (values[name] = value ?? undefined)}
    />
  </Field>
{/each}
