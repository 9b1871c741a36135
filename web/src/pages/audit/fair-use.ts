// The gist of events about limits, plans and the licence.

import type { PlanTerms, Subscription } from '../../api/billing';
import type { Gauge, Limits, ProfileFields } from '../../api/limits';
import { formatBytes, formatCount, formatName } from '../../ui/format';
import { sourceOf } from '../limits/kinds';
import { sizeOf } from '../limits/profiles';

const titleOf = (limit: string): string => formatName(limit.replace(/^max_/, ''));

function namesIn(limits: Limits = {}): string {
  return Object.keys(limits).map(titleOf).join(', ') || 'none set';
}

export function fairUseIn(type: string, data: Record<string, unknown>): unknown[] | undefined {
  switch (type.split('.')[0]) {
    case 'quota': {
      const gauge = data as Gauge;
      const share = gauge.most && `${Math.floor(((gauge.used ?? 0) / gauge.most) * 100)}%`;
      return [gauge.holder.name, titleOf(gauge.limit), share, sourceOf(gauge)];
    }
    case 'limits':
      return [data.is_pool && 'pool', namesIn(data.limits as Limits)];
    case 'limit_policy':
      return [data.name, namesIn(data.limits as Limits)];
    case 'profile':
      return type === 'profile.file_refused' ? [data.fault] : [data.name, sizeOf(data as ProfileFields)];
    case 'plan':
      return [data.name, data.slug, (data as PlanTerms).is_retired && 'retired'];
    case 'subscription': {
      const { organization, terms, status, seats } = data as Partial<Subscription>;
      return [organization?.name, terms?.name, status?.replace('_', ' '), seats && formatCount(seats, 'seat')];
    }
    case 'checkout':
      return [
        data.plan,
        data.interval && `each ${data.interval}`,
        data.seats && formatCount(Number(data.seats), 'seat'),
      ];
    case 'licence':
      return [data.message, data.licensee, data.tier];
    case 'volume':
      return type === 'volume.measured' ? [data.name, formatBytes(Number(data.size))] : undefined;
  }
}
