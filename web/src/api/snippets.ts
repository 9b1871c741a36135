import { list, page, request, type Query } from './http';
import type * as T from './types';

export const snippetCalls = {
  snippets: (query: Query): Promise<T.Page<T.Snippet>> => page('snippets', query),
  allSnippets: (): Promise<T.Snippet[]> => list('snippets'),
  createSnippet: (body: T.SaveSnippet): Promise<T.Snippet> => request('POST', 'snippets', body),
  replaceSnippet: (id: string, body: T.SaveSnippet): Promise<T.Snippet> => request('PUT', `snippets/${id}`, body),
  deleteSnippet: (id: string): Promise<void> => request('DELETE', `snippets/${id}`),
  renderSnippet: (id: string, values: Record<string, string>): Promise<T.RenderedSnippet> =>
    request('POST', `snippets/${id}/render`, { values }),
  runSnippet: (id: string, body: T.RunSnippet): Promise<T.SnippetRun> => request('POST', `snippets/${id}/run`, body),
};
