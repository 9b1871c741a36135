import type { Client } from '../../api/types';

export const REPORTED = 'Browser and system are what the client reported, and can be forged.';

export function formatSoftware({ browser, os, user_agent }: Client): string {
  const known = [browser, os].flatMap((software) =>
    software ? `${software.name} ${software.version ?? ''}`.trim() : [],
  );
  return known.join(' on ') || user_agent || 'Unknown client';
}

export function formatPlace({ address, place }: Client): string {
  return [address, [place?.city, place?.country].filter(Boolean).join(', ')].filter(Boolean).join(' · ');
}
