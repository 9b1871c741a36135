import { api } from '../api';
import { ApiError, hooks } from '../api/http';
import type { EmailAndPassword, Me, SignIn } from '../api/types';

/** Who is signed in. */
class Account {
  user: Me | undefined = $state.raw();
  setupRequired: boolean = $state(false);
  /** Why the server turns this browser's login away, such as for its address. */
  refusal: string | undefined = $state();
  /** The organization wants a second factor before anything else. */
  readonly isBarred: boolean = $derived(Boolean(this.user?.needs_second_factor || this.user?.needs_trusted_device));
  /** Counts changes of `user`, so that a slow reply cannot undo a later one. */
  #version = 0;

  /** Whether the user holds any of these. */
  can(...permissions: string[]): boolean {
    return permissions.some((permission) => this.user?.permissions.includes(permission));
  }

  /** A list that the user may not read is empty. Asking anyway would put a refusal in the audit log. */
  async ifAllowed<Item>(permission: string, load: () => Promise<Item[]>): Promise<Item[]> {
    return this.can(permission) ? load() : [];
  }

  async load(): Promise<void> {
    this.setupRequired = (await api.setupStatus()).required;
    if (!this.setupRequired) await this.refresh();
  }

  async refresh(): Promise<void> {
    const version = this.#version;
    try {
      const user = await api.me();
      if (version === this.#version) this.user = user;
    } catch (error) {
      if (!(error instanceof ApiError && [401, 403].includes(error.status))) throw error;
      if (version === this.#version) this.become(undefined, error.status === 403 ? error.message : undefined);
    }
  }

  become(user: Me | undefined, refusal?: string): void {
    this.#version++;
    [this.user, this.refusal] = [user, refusal];
  }

  async setUp(token: string, credentials: EmailAndPassword): Promise<void> {
    await api.setUp({ token, ...credentials });
    await this.logIn(credentials).finally(() => (this.setupRequired = false));
  }

  async logIn(request: SignIn): Promise<void> {
    this.become(await api.logIn(request));
  }

  async enter(organizationId: string): Promise<void> {
    this.become(await api.enter(organizationId));
  }

  async logOut(reason?: string): Promise<void> {
    await api.logOut(reason);
    this.become(undefined);
  }
}

export const account = new Account();
hooks.unauthorized = () => account.become(undefined);
