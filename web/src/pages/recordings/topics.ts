/** The events that can change a recording, or what the user may do with it. */
export const RECORDING_TOPICS = ['recording.', 'recording_policy.', 'recording_approval.'];
