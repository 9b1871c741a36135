// The browser's storage may be full, forbidden or hold anything. The app then works without it.

type Place = 'localStorage' | 'sessionStorage';

export function readStored(key: string, place: Place = 'localStorage'): Record<string, unknown> {
  try {
    return { ...(JSON.parse(window[place].getItem(`berth.${key}`) ?? '{}') as object) };
  } catch {
    return {};
  }
}

export function writeStored(key: string, value: object, place: Place = 'localStorage'): void {
  try {
    window[place].setItem(`berth.${key}`, JSON.stringify(value));
  } catch {
    // It lasts until the page closes.
  }
}
