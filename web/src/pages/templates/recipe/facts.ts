import type { Autosize, Parameter, Recipe } from '../../../api/templates';
import {
  BYTES,
  CORES,
  formatAmount,
  formatParts,
  formatSeconds,
  PERCENT,
  SECONDS,
  type Units,
} from '../../../ui/format';
import { formatCommand } from '../../machine/launch-text';
import type { Amount } from './draft';

type Figure = [label: string, units: Units, usual?: number];

export const SIZES: Record<Amount, Figure> = {
  cpu: ['CPU', CORES],
  memory: ['Memory', BYTES],
  disk: ['Disk', BYTES],
  sleep_after_seconds: ['Sleep when idle for', SECONDS],
  ttl_seconds: ['Lifetime', SECONDS],
};

export const AUTOSIZE: Record<keyof Autosize, Figure> = {
  min_cpu: ['Smallest CPU', CORES],
  max_cpu: ['Largest CPU', CORES],
  min_memory: ['Smallest memory', BYTES],
  max_memory: ['Largest memory', BYTES],
  grow_percent: ['Grow above', PERCENT, 80],
  shrink_percent: ['Shrink below', PERCENT, 25],
  cool_down_seconds: ['Cool-down', SECONDS, 60],
};

/** One thing that a recipe says. */
export interface Fact {
  /** As the server names it, such as `image` or `env.PATH`. */
  field: string;
  label: string;
  text: string;
  /** A script, or a file's content. */
  code?: string | null;
}

function figuresIn<Key extends string>(
  values: Partial<Record<NoInfer<Key>, unknown>>,
  figures: Record<Key, Figure>,
): Fact[] {
  return (Object.keys(figures) as Key[]).flatMap((field) => {
    const [label, units] = figures[field];
    return values[field] == null ? [] : [{ field, label, text: formatAmount(Number(values[field]), units) }];
  });
}

function summaryOf({ name, type, choices, min, max, default: usual }: Parameter): string {
  return formatParts([
    name,
    choices?.join(' or ') || type,
    min != null && `at least ${min}`,
    max != null && `at most ${max}`,
    usual == null ? 'required' : `${usual === '' ? 'empty' : usual} by default`,
  ]);
}

/** The packages that `own` lacks are inherited, and stand apart. */
export function factsOf(recipe: Recipe, own = recipe): Fact[] {
  const { desktop, files = [], steps = [], parameters = [], ports = [], tests = [] } = recipe;
  const fact = (field: string, label: string, parts: unknown[], code?: string | null): Fact => ({
    ...{ field, label, code },
    text: formatParts(parts),
  });
  const autosize = figuresIn(recipe.autosize ?? {}, AUTOSIZE).map(({ label, text }) => `${label} ${text}`);
  return [
    fact('image', 'Image', [recipe.image]),
    fact('snapshot', 'Snapshot', [recipe.snapshot]),
    ...figuresIn(recipe, SIZES),
    fact('autosize', 'Resizing', autosize),
    fact('gpus', 'GPUs', [recipe.gpus].flat()),
    fact('network', 'Network', [recipe.network].flat()),
    fact(
      'desktop',
      'Desktop',
      desktop ? [`${desktop.kind} on port ${desktop.port}`, formatCommand(desktop.command ?? [])] : [],
    ),
    ...ports.map(({ port, name }) => fact(`ports.${port}`, 'Ports', [port, name])),
    ...parameters.map((parameter) => fact(`parameters.${parameter.name}`, 'Parameters', [summaryOf(parameter)])),
    ...Object.entries(recipe.env ?? {}).map(([name, value]) => fact(`env.${name}`, 'Variables', [`${name}=${value}`])),
    fact('parent.packages', 'Packages', [recipe.packages?.filter((name) => !own.packages?.includes(name)).join(', ')]),
    fact('packages', 'Packages', [own.packages?.join(', ')]),
    ...files.map(({ path, mode, content }) => fact(`files.${path}`, 'Files', [path, mode], content)),
    ...steps.map(({ name, run, cache, timeout_seconds: limit }) =>
      fact(
        `steps.${name}`,
        'Steps',
        [name, cache === false && 'in each sandbox', limit && `within ${formatSeconds(limit)}`],
        run,
      ),
    ),
    ...tests.map(({ name, type, run, expect, max_seconds: limit }) =>
      fact(`tests.${name}`, 'Tests', [name, type, expect && `matches ${expect}`, limit && `within ${limit} s`], run),
    ),
  ].filter(({ text }) => text);
}
