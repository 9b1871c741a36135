import type { WebhookFormat } from '../../api/webhooks';

export const PAGERDUTY_URL = 'https://events.pagerduty.com/v2/enqueue';

export const FORMATS: Record<WebhookFormat, { title: string; hint: string }> = {
  json: { title: 'JSON', hint: 'It gets each event in a signed POST.' },
  slack: { title: 'Slack', hint: 'That of an incoming webhook in Slack.' },
  teams: { title: 'Teams', hint: 'That of a workflow in Teams which takes webhook requests.' },
  discord: { title: 'Discord', hint: 'That of a channel’s webhook in Discord.' },
  pagerduty: { title: 'PagerDuty', hint: 'That of PagerDuty’s Events API.' },
};
