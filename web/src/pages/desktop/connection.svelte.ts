import type RFB from '@novnc/novnc';
import { api } from '../../api';
import { apiUrl, isPassing, messageOf, withQuery } from '../../api/http';
import { ACCESS_ENDED, LOGIN_ENDED, openSocket } from '../../api/socket';
import type { TunnelMessage } from '../../api/types';
import { isAwake, reconnectDelay } from '../../state/watch';

export interface Credentials {
  username?: string;
  password: string;
}

/** One viewer's connection to a machine's VNC server, across as many sockets as it takes. */
export class DesktopConnection {
  state: 'connecting' | 'live' | 'reconnecting' | 'ended' = $state('connecting');
  /** Why it has ended. It then waits for `connect`. */
  reason: string | undefined = $state();
  /** What the VNC server asks for, such as `password`. */
  wanted: string[] | undefined = $state.raw();
  /** What was last copied on the desktop. */
  copied: { text: string } | undefined = $state.raw();
  rfb: RFB | undefined = $state.raw();
  readonly #machineId: string;
  #target?: { host: HTMLElement; viewOnly: boolean };
  #credentials?: Credentials;
  #attempts = 0;
  #failures = 0;
  #timer?: number;

  constructor(machineId: string) {
    this.#machineId = machineId;
  }

  open(host: HTMLElement, viewOnly: boolean): void {
    this.#target = { host, viewOnly };
    this.connect();
  }

  /** Also starts the desktop's command and wakes the machine, if need be. */
  connect(): void {
    this.close();
    [this.state, this.#failures] = ['connecting', 0];
    void this.#attempt();
  }

  close(): void {
    const { rfb } = this;
    this.#attempts++;
    clearTimeout(this.#timer);
    this.rfb = this.wanted = undefined;
    rfb?.disconnect();
  }

  answer(credentials: Credentials): void {
    [this.#credentials, this.wanted] = [credentials, undefined];
    this.rfb?.sendCredentials(credentials);
  }

  async #attempt(): Promise<void> {
    const attempt = ++this.#attempts;
    const isAgain = this.state === 'reconnecting';
    try {
      const isReady = !isAgain || (await isAwake(this.#machineId));
      if (attempt !== this.#attempts) return;
      if (!isReady) return this.#retry();
      const [{ default: Client }] = await Promise.all([import('@novnc/novnc'), api.startDesktop(this.#machineId)]);
      if (attempt === this.#attempts) this.#join(Client);
    } catch (error) {
      if (attempt !== this.#attempts) return;
      if (isAgain && isPassing(error)) this.#retry();
      else this.#end(messageOf(error));
    }
  }

  #join(Client: typeof RFB): void {
    if (!this.#target) return;
    const { host, viewOnly } = this.#target;
    const socket = openSocket(
      apiUrl(withQuery(`machines/${this.#machineId}/desktop`, { view_only: viewOnly || undefined })),
    );
    /** A reason for which another attempt would not help. */
    let verdict: string | undefined;
    let trouble = 'The desktop could not be reached, or does not speak VNC.';

    // These come before noVNC's listeners, which must see only the binary messages.
    socket.addEventListener('message', (event: MessageEvent<unknown>) => {
      if (typeof event.data !== 'string') return;
      event.stopImmediatePropagation();
      const message = JSON.parse(event.data) as TunnelMessage;
      if (message.type === 'error') trouble = message.detail;
      if (message.type !== 'eof') return;
      verdict ??= 'The desktop has closed the connection.';
      socket.close();
    });
    socket.addEventListener('close', ({ code, reason }) => {
      if (code === ACCESS_ENDED || code === LOGIN_ENDED) verdict = reason;
    });

    const rfb = (this.rfb = new Client(host, socket));
    Object.assign(rfb, { viewOnly, resizeSession: true, scaleViewport: true, background: 'transparent' });
    rfb.addEventListener('connect', () => ([this.state, this.#failures] = ['live', 0]));
    rfb.addEventListener('clipboard', ({ detail }) => (this.copied = detail));
    // The tunnel already leads to this machine and no other.
    rfb.addEventListener('serververification', () => rfb.approveServer());
    rfb.addEventListener('credentialsrequired', ({ detail }) => {
      if (this.#credentials) rfb.sendCredentials(this.#credentials);
      else this.wanted = detail.types;
    });
    rfb.addEventListener('securityfailure', ({ detail }) => {
      this.#credentials = undefined;
      verdict = `The desktop refused the login${detail.reason ? `: ${detail.reason}` : ''}.`;
    });
    rfb.addEventListener('disconnect', () => {
      if (this.rfb !== rfb) return;
      this.rfb = this.wanted = undefined;
      if (verdict || this.state === 'connecting') this.#end(verdict || trouble);
      else this.#retry();
    });
  }

  #retry(): void {
    this.state = 'reconnecting';
    this.#timer = window.setTimeout(() => this.#attempt(), reconnectDelay(this.#failures++));
  }

  #end(reason: string): void {
    [this.state, this.reason] = ['ended', reason];
  }
}
