import type { RunState, Template, TemplateKind } from '../../api/templates';
import { account } from '../../state/account.svelte';
import type { Tone } from '../../ui/Dot.svelte';
import { formatCount, formatParts } from '../../ui/format';

export const TEMPLATE_TOPICS = ['template.', 'catalog_source.', 'grant.', 'group.'];

export const KINDS: Record<TemplateKind, string> = {
  built_in: 'Built in',
  custom: 'Custom',
  application: 'Application',
  catalog: 'Catalog',
};

export const RUN_TONES: Record<RunState, Tone> = {
  pending: 'muted',
  running: 'accent',
  succeeded: 'good',
  failed: 'danger',
  cancelled: 'muted',
};

export function canStart({ kind, level, is_enabled }: Template): boolean {
  return kind !== 'catalog' && level !== 'view' && is_enabled && account.can('machine.create');
}

export function canEdit({ level }: Template): boolean {
  return level === 'manage' && account.can('template.create');
}

export function statisticsOf({ kind, statistics: { rating, reviews, views, installs, starts } }: Template): string {
  return formatParts([
    rating && `★ ${rating.toFixed(1)} (${reviews})`,
    formatCount(views, 'view'),
    kind === 'catalog' ? formatCount(installs, 'install') : formatCount(starts, 'start'),
  ]);
}
