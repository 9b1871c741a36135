import type { PlacementPolicy } from '../../api/types';

export const POLICIES: Record<PlacementPolicy, string> = {
  fog_first: 'Fog first',
  least_loaded: 'Least loaded',
  round_robin: 'Round robin',
  most_free: 'Most free',
  nearest_region: 'Nearest region',
  weighted: 'Weighted',
};
