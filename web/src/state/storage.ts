// The browser's storage may be full, forbidden or hold anything. The app then works without it.

export function readStored(key: string): Record<string, unknown> {
  try {
    return { ...(JSON.parse(localStorage.getItem(`berth.${key}`) ?? '{}') as object) };
  } catch {
    return {};
  }
}

export function writeStored(key: string, value: object): void {
  try {
    localStorage.setItem(`berth.${key}`, JSON.stringify(value));
  } catch {
    // It lasts until the page closes.
  }
}
