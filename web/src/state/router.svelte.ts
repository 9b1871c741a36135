const BASE_PATH = new URL(document.baseURI).pathname;

/** Paths are relative to the server's prefix, as are the app's links: `machines/ID`, or nothing for the start page. */
class Router {
  /** A new object for every visit, so that pages can be keyed on it. */
  visit: { path: string } = $state.raw({ path: this.path });

  constructor() {
    addEventListener('popstate', () => (this.visit = { path: this.path }));
    addEventListener('click', (event) => this.#followLink(event));
  }

  /** What the address bar shows now. */
  get path(): string {
    return location.pathname.slice(BASE_PATH.length).replace(/\/$/, '');
  }

  /** A value in the query of this visit's address, or nothing. */
  parameter(name: string): string {
    return (this.visit && new URLSearchParams(location.search).get(name)) ?? '';
  }

  go(path: string): void {
    history.pushState(null, '', BASE_PATH + path);
    this.visit = { path: this.path };
  }

  /** Goes to a page in place of this one. */
  redirect(path: string): void {
    this.rewrite(path);
    this.visit = { path: this.path };
  }

  /** Changes the address and keeps the page. */
  rewrite(path: string): void {
    history.replaceState(null, '', BASE_PATH + path);
  }

  #followLink(event: MouseEvent): void {
    const link = event.target instanceof Element ? event.target.closest('a') : null;
    if (!link?.href.startsWith(document.baseURI) || link.target || link.hasAttribute('download')) return;
    if (event.defaultPrevented || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    this.go(link.href.slice(document.baseURI.length));
  }
}

export const router = new Router();
