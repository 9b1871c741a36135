import type {
  Autosize,
  NamedPort,
  Parameter,
  Recipe,
  RecipeFile,
  RecipeStep,
  RecipeTest,
} from '../../../api/templates';
import type { NetworkMode } from '../../../api/types';
import { desktopDraftOf, desktopOf, pairsOf, recordOf, type DesktopDraft, type Pair } from '../../sandbox/draft';

const TEXTS = [
  'name',
  'version',
  'notes',
  'title',
  'description',
  'category',
  'icon',
  'parent',
  'image',
  'snapshot',
  'gpus',
] as const;
const AMOUNTS = ['cpu', 'memory', 'disk', 'sleep_after_seconds', 'ttl_seconds'] as const;

export type Amount = (typeof AMOUNTS)[number];

/** A recipe as a form holds it. What is empty is left to the parent, and then to the server. */
export interface RecipeDraft extends Record<(typeof TEXTS)[number], string>, Partial<Record<Amount, number>> {
  tags: string[];
  packages: string[];
  network: NetworkMode | 'list' | '';
  allowed: string[];
  env: Pair[];
  desktop: DesktopDraft;
  autosize: Partial<Record<keyof Autosize, number>>;
  parameters: Parameter[];
  files: RecipeFile[];
  steps: RecipeStep[];
  ports: NamedPort[];
  tests: RecipeTest[];
}

function numbersIn(entries: [string, unknown][]): Record<string, number> {
  return Object.fromEntries(entries.flatMap(([key, value]) => (value == null ? [] : [[key, Number(value)]])));
}

export function draftOf(original: Recipe): RecipeDraft {
  const recipe = structuredClone(original);
  const { tags = [], packages = [], parameters = [], files = [], steps = [], ports = [], tests = [], network } = recipe;
  return {
    ...(Object.fromEntries(TEXTS.map((key) => [key, String(recipe[key] ?? '')])) as Pick<
      RecipeDraft,
      (typeof TEXTS)[number]
    >),
    ...numbersIn(AMOUNTS.map((key) => [key, recipe[key]])),
    ...{ tags, packages, parameters, files, steps, ports, tests },
    ...(Array.isArray(network) ? { network: 'list', allowed: network } : { network: network ?? '', allowed: [] }),
    env: pairsOf(recipe.env ?? {}),
    desktop: desktopDraftOf(recipe.desktop),
    autosize: numbersIn(Object.entries(recipe.autosize ?? {})),
  };
}

export function recipeOf({ allowed, ...draft }: RecipeDraft): Recipe {
  const gpus = draft.gpus.trim();
  return {
    ...draft,
    ...Object.fromEntries(TEXTS.map((key) => [key, draft[key].trim() || undefined])),
    name: draft.name.trim(),
    image: (!draft.snapshot && draft.image.trim()) || undefined,
    gpus: /^\d+$/.test(gpus) ? Number(gpus) : gpus.match(/[^\s,]+/g),
    network: draft.network === 'list' ? allowed : draft.network || undefined,
    env: recordOf(draft.env),
    desktop: desktopOf(draft.desktop),
    autosize: Object.values(draft.autosize).some((value) => value !== undefined) ? draft.autosize : undefined,
    parameters: draft.parameters.map(parameterOf),
    files: draft.files.map((file) => ({ ...file, mode: file.mode || undefined })),
    ports: draft.ports.map((port) => ({ ...port, name: port.name || undefined })),
    tests: draft.tests.map(testOf),
  };
}

/** Leaves out the fields that its type hides. */
function parameterOf({ choices, min, max, description, ...parameter }: Parameter): Parameter {
  return {
    ...parameter,
    description: description || undefined,
    ...(parameter.type === 'choice' && { choices }),
    ...(parameter.type === 'number' && { min, max }),
  };
}

/** Likewise. */
function testOf({ name, type, run, expect, max_seconds }: RecipeTest): RecipeTest {
  return {
    ...{ name, type },
    ...(type !== 'startup' && { run }),
    ...(type === 'functional' && { expect }),
    max_seconds,
  };
}
