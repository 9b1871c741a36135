/** Such as `0:07` or `1:02:07`. */
export function formatClock(ms: number): string {
  const seconds = Math.floor(ms / 1000);
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const pad = (count: number): string => String(count).padStart(2, '0');
  return `${hours ? `${hours}:${pad(minutes)}` : minutes}:${pad(seconds % 60)}`;
}

/** The query that opens a player at this moment. */
export function momentQuery(ms: number): string {
  return `?t=${Math.floor(ms) / 1000}`;
}

/** The moment that the address bar names, if any. */
export function momentInAddress(): number | undefined {
  const seconds = parseFloat(new URLSearchParams(location.search).get('t') ?? '');
  return seconds >= 0 ? Math.round(seconds * 1000) : undefined;
}
