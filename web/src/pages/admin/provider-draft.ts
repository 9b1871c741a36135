import type { ProviderSettings } from '../../api/types';

/** A provider's settings as a form holds them, with the fields of both protocols. */
export interface ProviderDraft {
  protocol: 'oidc' | 'saml';
  name: string;
  role: string;
  domains: string[];
  groupsClaim: string;
  createGroups: boolean;
  issuer: string;
  clientId: string;
  clientSecret: string;
  dropsSecret: boolean;
  scopes: string;
  acceptsTokens: boolean;
  metadataUrl: string;
  metadata: string;
}

export function providerDraftOf(settings: ProviderSettings = { name: '' }): ProviderDraft {
  const { oidc, saml } = settings;
  return {
    protocol: saml ? 'saml' : 'oidc',
    name: settings.name,
    role: settings.role ?? 'member',
    domains: settings.domains ?? [],
    groupsClaim: settings.groups_claim ?? '',
    createGroups: settings.create_groups ?? true,
    issuer: oidc?.issuer ?? '',
    clientId: oidc?.client_id ?? '',
    clientSecret: '',
    dropsSecret: false,
    scopes: oidc?.scopes?.join(' ') ?? '',
    acceptsTokens: oidc?.accepts_tokens ?? false,
    metadataUrl: saml?.metadata_url ?? '',
    metadata: saml?.metadata ?? '',
  };
}

export function settingsOf(draft: ProviderDraft): ProviderSettings {
  const { name, role, domains, metadata } = draft;
  const common = {
    name,
    role,
    domains,
    groups_claim: draft.groupsClaim.trim() || undefined,
    create_groups: draft.createGroups,
  };
  const metadata_url = draft.metadataUrl.trim();
  if (draft.protocol === 'saml') return { ...common, saml: metadata_url ? { metadata_url } : { metadata } };
  const oidc = {
    issuer: draft.issuer.trim(),
    client_id: draft.clientId.trim(),
    // Left out, the stored one stays; empty, it goes.
    client_secret: draft.dropsSecret ? '' : draft.clientSecret || undefined,
    scopes: draft.scopes.match(/[^\s,]+/g) ?? undefined,
    accepts_tokens: draft.acceptsTokens,
  };
  return { ...common, oidc };
}
