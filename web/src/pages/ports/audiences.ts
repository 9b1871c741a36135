import type { Audience } from '../../api/types';

export const AUDIENCES: Record<Audience, string> = {
  organization: 'The organization',
  link: 'Anyone with the link',
  everyone: 'Everyone',
};
