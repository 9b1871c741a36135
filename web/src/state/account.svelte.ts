import { api } from '../api';
import { ApiError, whenUnauthorized } from '../api/http';
import type { EmailAndPassword, User } from '../api/types';

/** Who is signed in. */
class Account {
  user: User | undefined = $state.raw();
  setupRequired: boolean = $state(false);

  async load(): Promise<void> {
    this.setupRequired = (await api.setupStatus()).required;
    if (this.setupRequired) return;
    try {
      this.user = await api.me();
    } catch (error) {
      if (!(error instanceof ApiError && error.status === 401)) throw error;
    }
  }

  async setUp(token: string, credentials: EmailAndPassword): Promise<void> {
    await api.setUp({ token, ...credentials });
    await this.logIn(credentials).finally(() => (this.setupRequired = false));
  }

  async logIn(credentials: EmailAndPassword): Promise<void> {
    this.user = await api.logIn(credentials);
  }

  async logOut(): Promise<void> {
    await api.logOut();
    this.user = undefined;
  }
}

export const account = new Account();
whenUnauthorized(() => (account.user = undefined));
