import type { ScaleBy, WarmPoolRules } from '../../../api/templates';

export type Rules = Required<WarmPoolRules>;

export const SCALES: Record<ScaleBy, { title: string; text: string }> = {
  demand: { title: 'Demand', text: 'As many as were asked for in the last ten minutes.' },
  cpu: {
    title: 'CPU',
    text: 'It grows while the sandboxes in use are above the target, and shrinks below half of it.',
  },
  memory: { title: 'Memory', text: 'As for CPU, by the memory of the sandboxes in use.' },
  pattern: { title: 'Hourly pattern', text: 'The largest size in the pattern, from now until the look-ahead.' },
  manual: { title: 'Hand', text: 'It changes only with “Scale now”.' },
};

export function newRules(): Rules {
  return {
    min: 1,
    max: null,
    scale_by: 'demand',
    target_percent: 70,
    hourly: [],
    timezone: Intl.DateTimeFormat().resolvedOptions().timeZone,
    look_ahead_seconds: 900,
    step_up: 10,
    step_down: 2,
    cool_down_seconds: 60,
  };
}
