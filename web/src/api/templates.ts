import { page, request, withQuery, type Query } from './http';
import type { components } from './schema';
import type { Page } from './types';

type Schemas = components['schemas'];

export type Autosize = Schemas['Autosize'];
export type CatalogKind = Schemas['CatalogKind'];
export type CatalogSource = Schemas['CatalogSource'];
export type ImportedTemplate = Schemas['ImportedTemplate'];
export type MachineTemplate = Schemas['MachineTemplate'];
export type NamedPort = Schemas['NamedPort'];
export type Parameter = Schemas['Parameter'];
export type ParameterValue = Schemas['ParameterValue'];
export type Recipe = Schemas['Recipe'];
export type RecipeFile = Schemas['RecipeFile'];
export type RecipeStep = Schemas['RecipeStep'];
export type RecipeTest = Schemas['RecipeTest'];
export type ResolvedVersion = Schemas['ResolvedVersion'];
export type Review = Schemas['Review'];
export type RunState = Schemas['RunState'];
export type ScaleBy = Schemas['ScaleBy'];
export type Setup = Schemas['Setup'];
export type Template = Schemas['Template'];
export type TemplateKind = Schemas['TemplateKind'];
export type TemplateVersion = Schemas['TemplateVersion'];
export type TestKind = Schemas['TestKind'];
export type TestRun = Schemas['TestRun'];
export type UpdateTemplate = Schemas['UpdateTemplate'];
export type VersionDiff = Schemas['VersionDiff'];
export type VersionStatus = Schemas['VersionStatus'];
export type Visibility = Schemas['Visibility'];
export type WarmPool = Schemas['WarmPool'];
export type WarmPoolRules = Schemas['WarmPoolRules'];

const versionPath = (id: string, version: string): string => `templates/${id}/versions/${encodeURIComponent(version)}`;

export const templates = {
  list: (query: Query): Promise<Page<Template>> => page('templates', query),
  get: (id: string): Promise<Template> => request('GET', `templates/${id}`),
  create: (recipe: Recipe): Promise<Template> => request('POST', 'templates', recipe),
  import: (file: File, query: Query): Promise<ImportedTemplate> =>
    request('POST', withQuery('templates/import', query), file),
  clone: (id: string, name: string): Promise<Template> => request('POST', `templates/${id}/clone`, { name }),
  fromMachine: (id: string, name: string): Promise<Template> => request('POST', `machines/${id}/template`, { name }),
  update: (id: string, body: UpdateTemplate): Promise<Template> => request('PATCH', `templates/${id}`, body),
  delete: (id: string): Promise<void> => request('DELETE', `templates/${id}`),

  versions: (id: string): Promise<Page<TemplateVersion>> => page(`templates/${id}/versions`),
  version: (id: string, version = 'default'): Promise<ResolvedVersion> => request('GET', versionPath(id, version)),
  addVersion: (id: string, recipe: Recipe): Promise<TemplateVersion> =>
    request('POST', `templates/${id}/versions`, recipe),
  replaceDraft: (id: string, version: string, recipe: Recipe): Promise<TemplateVersion> =>
    request('PUT', versionPath(id, version), recipe),
  setStatus: (id: string, version: string, status: VersionStatus): Promise<TemplateVersion> =>
    request('PATCH', versionPath(id, version), { status }),
  deleteVersion: (id: string, version: string): Promise<void> => request('DELETE', versionPath(id, version)),
  diff: (id: string, from: string, to: string): Promise<VersionDiff> =>
    request('GET', withQuery(`templates/${id}/diff`, { from, to })),
  rollBack: (id: string): Promise<Template> => request('POST', `templates/${id}/rollback`),
  test: (id: string, version: string): Promise<TestRun> => request('POST', `${versionPath(id, version)}/tests`),
  testRuns: (id: string, query: Query): Promise<Page<TestRun>> => page(`templates/${id}/tests`, query),

  pool: (id: string): Promise<WarmPool> => request('GET', `templates/${id}/pool`),
  setPool: (id: string, rules: WarmPoolRules): Promise<WarmPool> => request('PUT', `templates/${id}/pool`, rules),
  scalePool: (id: string, size?: number): Promise<WarmPool> => request('POST', `templates/${id}/pool/scale`, { size }),
  deletePool: (id: string): Promise<void> => request('DELETE', `templates/${id}/pool`),

  setup: (machineId: string): Promise<Setup> => request('GET', `machines/${machineId}/setup`),
  retrySetup: (machineId: string): Promise<Setup> => request('POST', `machines/${machineId}/setup/retry`),
};

/** What has reviews. */
export type ReviewedPath = `${'templates' | 'plugin-catalog'}/${string}`;

export const catalog = {
  sources: (): Promise<Page<CatalogSource>> => page('catalog-sources'),
  addSource: (body: Schemas['CreateCatalogSource']): Promise<CatalogSource> => request('POST', 'catalog-sources', body),
  sync: (id: string): Promise<CatalogSource> => request('POST', `catalog-sources/${id}/sync`),
  deleteSource: (id: string): Promise<void> => request('DELETE', `catalog-sources/${id}`),
  install: (id: string, body: Schemas['InstallTemplate']): Promise<Template> =>
    request('POST', `templates/${id}/install`, body),

  reviews: (path: ReviewedPath, query: Query): Promise<Page<Review>> => page(`${path}/reviews`, query),
  review: (path: ReviewedPath, body: Schemas['WriteReview']): Promise<Review> => request('PUT', `${path}/review`, body),
  deleteReview: (path: ReviewedPath, userId: string): Promise<void> => request('DELETE', `${path}/reviews/${userId}`),
};
