/** How dates and numbers are written. What is undefined follows the device. */
export const region: { locale?: string; timeZone?: string } = $state({});

/** The server may know a locale or a zone that this browser does not. */
export function setRegion(locale: string | null, timeZone: string | null): void {
  region.locale = locale && isKnown(locale) ? locale : undefined;
  region.timeZone = timeZone && isKnown(undefined, timeZone) ? timeZone : undefined;
}

export function isKnown(locale?: string, timeZone?: string): boolean {
  try {
    return Boolean(new Intl.DateTimeFormat(locale, { timeZone }));
  } catch {
    return false;
  }
}

export function ownZone(): string {
  return region.timeZone ?? new Intl.DateTimeFormat().resolvedOptions().timeZone;
}
