import type { Group, User } from '../../src/api/types';
import type { Server } from './server';

/** A group with these new members, and a template of the same name that they may start. It asks for a TOPIC. */
export async function addCourse(server: Server, name: string, students: string[]): Promise<void> {
  const group = await server.call<Group>('POST', 'groups', { name });
  for (const student of students) {
    const member = { email: `${student}@example.com`, password: 'another long password' };
    const { id } = await server.call<User>('POST', 'users', member);
    await server.call('PUT', `groups/${group.id}/members/${id}`, { level: 'use' });
  }
  await server.call('POST', 'templates', { name, parameters: [{ name: 'TOPIC' }] });
  await server.call('PATCH', `templates/${name}`, { visibility: 'group', group: group.id });
}
