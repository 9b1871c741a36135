import type { Consumed } from '../../api/limits';

/** What is measured, with a chart's title and a column's. */
export const FIGURES: { key: keyof Consumed; title: string; column: string }[] = [
  { key: 'cpu_hours', title: 'CPU, in core-hours', column: 'Core-hours' },
  { key: 'memory_gib_hours', title: 'Memory, in GiB-hours', column: 'Memory GiB-h' },
  { key: 'storage_gib_hours', title: 'Storage, in GiB-hours', column: 'Storage GiB-h' },
  { key: 'requests', title: 'API requests', column: 'Requests' },
];
