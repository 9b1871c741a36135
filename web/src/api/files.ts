import { apiUrl, exchange, request, withQuery, type HeaderMap, type Query } from './http';
import { put, type Sending } from './put';
import type * as T from './types';

export const ONLY_IF_NEW: HeaderMap = { 'If-None-Match': '*' };

/** The files of one machine, as one of its Unix users. */
export class Files {
  readonly machineId: string;
  readonly user?: string;

  constructor(machineId: string, user?: string | null) {
    this.machineId = machineId;
    this.user = user ?? undefined;
  }

  url(route: 'content' | 'archive' | 'watch', path: string): URL {
    return apiUrl(this.#route(`/${route}`, path));
  }

  list(path: string, query: Query): Promise<T.Folder> {
    return request('GET', this.#route('', path, query));
  }

  stat(path: string): Promise<T.FileEntry> {
    return request('GET', this.#route('/stat', path));
  }

  search(path: string, name: string): Promise<T.FoundFiles> {
    return request('GET', this.#route('/search', path, { name }));
  }

  read(path: string): Promise<Response> {
    return exchange('GET', this.#route('/content', path));
  }

  write(path: string, content: Blob, condition: HeaderMap): Promise<Response> {
    return exchange('PUT', this.#route('/content', path), content, condition);
  }

  /** Says whether the file is now whole. */
  async upload(path: string, query: Query, sending: Sending): Promise<boolean> {
    return (await put(this.#route('/content', path, query), sending)) !== 202;
  }

  async uploaded(path: string, upload: string): Promise<number> {
    return (await request<T.Upload>('GET', this.#route('/upload', path, { upload }))).offset;
  }

  discardUpload(path: string, upload: string): Promise<void> {
    return request('DELETE', this.#route('/upload', path, { upload }));
  }

  async makeFolder(path: string): Promise<void> {
    await exchange('POST', this.#route('/folder', path));
  }

  place(how: 'move' | 'copy', path: string, body: T.Destination): Promise<T.FileEntry> {
    return request('POST', this.#route(`/${how}`, path), body);
  }

  changeMode(path: string, mode: string): Promise<T.FileEntry> {
    return request('PATCH', this.#route('', path), { mode });
  }

  delete(path: string, recursive: boolean): Promise<void> {
    return request('DELETE', this.#route('', path, { recursive }));
  }

  #route(route: string, path: string, query: Query = {}): string {
    return withQuery(`machines/${this.machineId}/files${route}`, { path, user: this.user, ...query });
  }
}
