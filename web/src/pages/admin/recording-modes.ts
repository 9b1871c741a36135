import type { RecordingMode } from '../../api/recordings';

/** What each mode does, from the one that records most. */
export const MODES: Record<RecordingMode, string> = {
  mandatory: 'Terminals, SSH and commands are recorded, and nobody can stop that.',
  automatic: 'New terminals are recorded, until someone stops that.',
  manual: 'Only when someone asks.',
  forbidden: 'Nothing is recorded.',
};
