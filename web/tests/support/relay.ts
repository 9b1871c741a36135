import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

type Way = 'toServer' | 'toBrowser';

interface Connection {
  sockets: Socket[];
  /** What it swallows in silence. */
  dropped: Way[];
}

/** A TCP proxy on loopback that makes a link slow, holds it, cuts it or lets it die in silence. */
export class Relay {
  /** Added to each round trip. */
  delayMs = 0;
  /** Towards the browser. */
  bytesPerSecond = Infinity;
  /** Turns away new connections. */
  refusing = false;
  #held: Promise<void> = Promise.resolve();
  readonly #connections = new Set<Connection>();
  readonly #listener = createServer({ noDelay: true });

  get url(): string {
    return `http://127.0.0.1:${(this.#listener.address() as AddressInfo).port}/`;
  }

  async listen(serverPort: number): Promise<this> {
    this.#listener.on('connection', (browser) => {
      if (this.refusing) return browser.destroy();
      const server = connect({ host: '127.0.0.1', port: serverPort, noDelay: true });
      const connection = { sockets: [browser, server], dropped: [] };
      this.#connections.add(connection);
      void this.#pump(browser, server, 'toServer', connection);
      void this.#pump(server, browser, 'toBrowser', connection);
    });
    await once(this.#listener.listen(0, '127.0.0.1'), 'listening');
    return this;
  }

  /** Keeps back what the server sends, until the returned function is called. */
  hold(): () => void {
    let release = (): void => {};
    this.#held = new Promise((resolve) => (release = resolve));
    return release;
  }

  /** The open connections stay open and lose what goes these ways. New ones work. */
  swallow(...ways: Way[]): void {
    for (const connection of this.#connections) connection.dropped = ways;
  }

  cut(): void {
    for (const { sockets } of this.#connections) for (const socket of sockets) socket.destroy();
    this.#connections.clear();
  }

  close(): void {
    this.#listener.close();
    this.cut();
  }

  async #pump(from: Socket, to: Socket, way: Way, connection: Connection): Promise<void> {
    const after = (ms: number): Promise<void> | undefined =>
      ms > 0 ? new Promise((resolve) => setTimeout(resolve, ms)) : undefined;
    let delivered: Promise<unknown> = Promise.resolve();
    const deliver = (action: () => void): void => {
      const due = Promise.all([delivered, after(this.delayMs / 2)]);
      delivered = due
        .then(() => way === 'toBrowser' && this.#held)
        .then(() => connection.dropped.includes(way) || action());
    };
    to.on('error', () => {});
    try {
      for await (const chunk of from.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
        deliver(() => to.write(chunk));
        if (way === 'toBrowser') await after((chunk.length / this.bytesPerSecond) * 1000);
      }
    } catch {
      // A reset ends the connection like a close.
    }
    deliver(() => to.end());
  }
}
