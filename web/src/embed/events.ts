type Listener<Values extends unknown[]> = (...values: Values) => void;

/** Listeners are called a moment later, so that one that throws, or calls back in, disturbs nothing. */
export class Events<Map extends Record<keyof Map, unknown[]>> {
  readonly #listeners: { [Name in keyof Map]?: Set<Listener<Map[Name]>> } = {};

  /** Returns the function that stops it. */
  on<Name extends keyof Map>(name: Name, listener: Listener<Map[Name]>): () => void {
    (this.#listeners[name] ??= new Set()).add(listener);
    return () => this.off(name, listener);
  }

  off<Name extends keyof Map>(name: Name, listener: Listener<Map[Name]>): void {
    this.#listeners[name]?.delete(listener);
  }

  protected emit<Name extends keyof Map>(name: Name, ...values: Map[Name]): void {
    queueMicrotask(() => {
      for (const listener of [...(this.#listeners[name] ?? [])]) {
        try {
          listener(...values);
        } catch (error) {
          reportError(error);
        }
      }
    });
  }
}
