import { api } from '../../api';
import type { Agent, AgentKind } from '../../api/types';
import { account } from '../../state/account.svelte';
import type { Allowed } from '../../state/allowance.svelte';
import { confirm, reveal } from '../../ui/confirm.svelte';
import type { MenuItem } from '../../ui/Menu.svelte';
import { showError, showSuccess, toasts } from '../../ui/toasts.svelte';

export const TO_JOIN: Record<AgentKind, string> = { host: 'host.join', node: 'node.manage' };

/** A node's agent is told of in the node's events. */
export const AGENT_TOPICS = ['agent.', 'node.'];

function rotateKey({ id, name }: Agent): void {
  api.rotateAgentKey(id).then(() => showSuccess(`${name} has a new key.`), showError);
}

function revokeKey({ id, name }: Agent): void {
  confirm({
    title: `Revoke the key of ${name}?`,
    text: 'It is cut off at once, and stays out of reach until it joins again with a new line.',
    verb: 'Revoke',
    action: () => api.revokeAgentKey(id),
  });
}

function rejoin({ id, name }: Agent): void {
  const text = 'Run this on the computer within a day. It gets a new key, and keeps its name and all that it has.';
  api
    .createJoinToken({ replaces: id })
    .then(({ command }) => reveal({ title: `Join ${name} again`, text, label: 'Command', secret: command }), showError);
}

function upgrade({ id, name }: Agent): void {
  const topic = `upgrade ${id}`;
  toasts.show({ text: `Upgrading the agent of ${name}.`, tone: 'accent', topic, lasting: true });
  api
    .upgradeAgent(id)
    .then(() => showSuccess(`${name} has the server’s version.`), showError)
    .finally(() => toasts.withdraw(topic));
}

/** What the user can do to an agent in its present state. */
export function actionsOnAgent(agent: Agent, can: Allowed['can']): MenuItem[] {
  const item = (text: string, run: (agent: Agent) => void): MenuItem => ({ text, run: () => run(agent) });
  const canChange = agent.state === 'online' && can('machine.update');
  return [
    canChange && agent.facts.allows_upgrade && account.can('node.manage') && item('Upgrade', upgrade),
    canChange && item('Rotate key', rotateKey),
    agent.state === 'revoked' &&
      can('machine.delete') &&
      account.can(TO_JOIN[agent.kind]) &&
      item('Join again', rejoin),
    agent.state !== 'revoked' && can('machine.delete') && { ...item('Revoke key', revokeKey), danger: true },
  ].filter((entry) => entry !== false);
}
