import { list, page, request, withQuery, type Query } from './http';
import type * as T from './types';

/** Agents, the hosts and nodes that they stand for, and placement. */
export const fleetCalls = {
  joinTokens: (query: Query): Promise<T.Page<T.JoinToken>> => page('join-tokens', query),
  createJoinToken: (body: T.CreateJoinToken): Promise<T.NewJoinToken> => request('POST', 'join-tokens', body),
  revokeJoinToken: (id: string): Promise<void> => request('DELETE', `join-tokens/${id}`),

  agents: (query: Query): Promise<T.Page<T.Agent>> => page('agents', query),
  agent: (id: string): Promise<T.Agent> => request('GET', `agents/${id}`),
  approveAgent: (id: string): Promise<T.Agent> => request('POST', `agents/${id}/approve`),
  rejectAgent: (id: string): Promise<void> => request('DELETE', `agents/${id}`),
  rotateAgentKey: (id: string): Promise<T.Agent> => request('POST', `agents/${id}/rotate-key`),
  revokeAgentKey: (id: string): Promise<T.Agent> => request('POST', `agents/${id}/revoke-key`),
  upgradeAgent: (id: string): Promise<void> => request('POST', `agents/${id}/upgrade`),

  /** Those that name this host, or else all. */
  hostRules: (machineId: string | undefined, query: Query): Promise<T.Page<T.HostAccess>> =>
    page(machineId ? `machines/${machineId}/access` : 'host-access', query),
  createHostRule: (body: T.CreateHostAccess): Promise<T.HostAccess> => request('POST', 'host-access', body),
  deleteHostRule: (id: string): Promise<void> => request('DELETE', `host-access/${id}`),
  runMaintenance: (machineId: string, name: string): Promise<T.ExecResult> =>
    request('POST', `machines/${machineId}/maintenance/${encodeURIComponent(name)}`),

  nodes: (): Promise<T.Page<T.Node>> => page('nodes'),
  updateNode: (id: string, body: T.UpdateNode): Promise<T.Node> => request('PATCH', `nodes/${id}`, body),
  cordonNode: (id: string): Promise<T.Node> => request('POST', `nodes/${id}/cordon`),
  uncordonNode: (id: string): Promise<T.Node> => request('POST', `nodes/${id}/uncordon`),
  drainNode: (id: string, grace_seconds?: number): Promise<T.Node> =>
    request('POST', `nodes/${id}/drain`, { grace_seconds }),
  removeNode: (id: string, force: boolean): Promise<void> => request('DELETE', withQuery(`nodes/${id}`, { force })),
  nodeCommands: (id: string): Promise<T.NodeCommand[]> => list(`nodes/${id}/commands`),

  tryPlacement: (body: T.CreateMachine): Promise<T.Decision> => request('POST', 'placement', body),
  placement: (machineId: string): Promise<T.Decision> => request('GET', `machines/${machineId}/placement`),
};
