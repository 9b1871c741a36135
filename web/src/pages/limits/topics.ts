/** The events that can change a limit in force, or what counts against it. */
export const QUOTA_TOPICS = [
  'quota.',
  'limits.',
  'limit_policy.',
  'profile.',
  'plan.',
  'subscription.',
  'group.',
  'grant.',
  'member.',
  'machine.',
  'terminal.',
  'snapshot.',
  'volume.',
  'recording.',
];
