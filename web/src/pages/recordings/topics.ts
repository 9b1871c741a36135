const CHANGES = ['started', 'ended', 'imported', 'updated', 'deleted', 'linked', 'unlinked', 'redacted'];

/** The events that can change a recording, or what the user may do with it. Those that reading causes would loop. */
export const RECORDING_TOPICS = [
  ...CHANGES.map((verb) => `recording.${verb}`),
  'recording_policy.',
  'recording_approval.',
];
