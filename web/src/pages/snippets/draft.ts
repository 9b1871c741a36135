// A snippet as its form holds it, where an empty field stands for one that is left out.

import type { SaveSnippet, Snippet } from '../../api/types';

export interface Parameter {
  name: string;
  description: string;
  default: string;
  /** The form cannot tell an empty default from none. */
  keepsEmptyDefault?: boolean;
}

export interface Step {
  command: string;
  wait_for: string;
  timeout_seconds?: number;
  may_fail: boolean;
}

export interface Draft {
  name: string;
  description: string;
  is_shared: boolean;
  parameters: Parameter[];
  steps: Step[];
}

export const BLANK_PARAMETER: Parameter = { name: '', description: '', default: '' };
export const BLANK_STEP: Step = { command: '', wait_for: '', may_fail: false };

export function draftOf(snippet?: Snippet): Draft {
  return {
    name: snippet?.name ?? '',
    description: snippet?.description ?? '',
    is_shared: snippet?.is_shared ?? false,
    parameters: (snippet?.parameters ?? []).map((parameter) => ({
      name: parameter.name,
      description: parameter.description ?? '',
      default: parameter.default ?? '',
      keepsEmptyDefault: parameter.default === '',
    })),
    steps: snippet?.steps.map((step) => ({
      command: step.command,
      wait_for: step.wait_for ?? '',
      timeout_seconds: step.timeout_seconds ?? undefined,
      may_fail: step.may_fail ?? false,
    })) ?? [{ ...BLANK_STEP }],
  };
}

export function requestOf({ name, parameters, steps, ...rest }: Draft): SaveSnippet {
  return {
    ...rest,
    name: name.trim(),
    // With none given, the server takes them from the commands.
    parameters:
      parameters.length === 0
        ? undefined
        : parameters.map((parameter) => ({
            name: parameter.name.trim(),
            description: parameter.description || undefined,
            default: parameter.default || (parameter.keepsEmptyDefault ? '' : undefined),
          })),
    steps: steps.map((step) => ({
      ...step,
      wait_for: step.wait_for || undefined,
      may_fail: step.may_fail || undefined,
    })),
  };
}
