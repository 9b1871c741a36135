-- The W3C traceparent of what asked for it.
ALTER TABLE jobs ADD COLUMN trace TEXT;

-- One row: the last event that has been turned into work.
CREATE TABLE fan_out (event_id BIGINT NOT NULL);
INSERT INTO fan_out SELECT COALESCE(MAX(id), 0) FROM events;

CREATE TABLE webhooks (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations ON DELETE CASCADE,
  owner_id TEXT NOT NULL REFERENCES users,
  sponsor TEXT NOT NULL,
  rules TEXT NOT NULL,
  -- The address, the secret, the headers and any routing key.
  sealed TEXT NOT NULL,
  is_enabled BIGINT NOT NULL,
  -- It gets nothing from before it was made or switched on.
  after_event_id BIGINT NOT NULL,
  succeeded_at BIGINT,
  fault TEXT,
  created_at BIGINT NOT NULL
);
CREATE INDEX webhooks_by_organization ON webhooks (organization_id, owner_id);

CREATE TABLE deliveries (
  id TEXT PRIMARY KEY,
  webhook_id TEXT NOT NULL REFERENCES webhooks ON DELETE CASCADE,
  event_id BIGINT NOT NULL,
  event_type TEXT NOT NULL,
  event TEXT NOT NULL,
  state TEXT NOT NULL,
  attempts BIGINT NOT NULL DEFAULT 0,
  next_attempt_at BIGINT,
  status BIGINT,
  duration_ms BIGINT,
  reply TEXT,
  fault TEXT,
  created_at BIGINT NOT NULL
);
CREATE INDEX deliveries_by_webhook ON deliveries (webhook_id, created_at, id);
CREATE INDEX deliveries_by_time ON deliveries (created_at);
CREATE INDEX pending_deliveries ON deliveries (webhook_id, event_id) WHERE next_attempt_at IS NOT NULL;

CREATE TABLE notifications (
  id TEXT PRIMARY KEY,
  -- The platform's id for one that shows in every organization.
  organization_id TEXT NOT NULL,
  user_id TEXT NOT NULL REFERENCES users,
  kind TEXT NOT NULL,
  priority TEXT NOT NULL,
  title TEXT NOT NULL,
  text TEXT NOT NULL,
  link TEXT,
  is_read BIGINT NOT NULL DEFAULT 0,
  -- Otherwise it only waits for its email.
  is_in_inbox BIGINT NOT NULL,
  email_at BIGINT,
  email_failures BIGINT NOT NULL DEFAULT 0,
  created_at BIGINT NOT NULL
);
CREATE INDEX notifications_by_user ON notifications (user_id, created_at, id);
CREATE INDEX notifications_by_time ON notifications (created_at);
CREATE INDEX notifications_to_mail ON notifications (email_at) WHERE email_at IS NOT NULL;

CREATE TABLE notification_preferences (
  user_id TEXT PRIMARY KEY REFERENCES users,
  preferences TEXT NOT NULL
);

-- Each sandbox's first start.
CREATE TABLE starts (
  machine_id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL,
  owner_id TEXT NOT NULL,
  template TEXT,
  duration_ms BIGINT NOT NULL,
  time BIGINT NOT NULL
);
CREATE INDEX starts_by_time ON starts (time);

CREATE TABLE alert_rules (
  id TEXT PRIMARY KEY,
  fields TEXT NOT NULL,
  crossed_at BIGINT,
  -- Once for each crossing, so that an alert resolved by hand stays resolved.
  has_raised BIGINT NOT NULL DEFAULT 0,
  created_at BIGINT NOT NULL
);

CREATE TABLE alerts (
  id TEXT PRIMARY KEY,
  title TEXT NOT NULL,
  text TEXT NOT NULL,
  severity TEXT NOT NULL,
  state TEXT NOT NULL,
  rule_id TEXT,
  acknowledged_by TEXT,
  resolved_by TEXT,
  created_at BIGINT NOT NULL,
  resolved_at BIGINT
);
CREATE INDEX alerts_by_time ON alerts (created_at, id);

CREATE TABLE plugin_entries (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations ON DELETE CASCADE,
  source_id TEXT NOT NULL REFERENCES catalog_sources ON DELETE CASCADE,
  name TEXT NOT NULL,
  -- The manifest's, in its source.
  path TEXT NOT NULL,
  manifest TEXT NOT NULL,
  created_at BIGINT NOT NULL,
  UNIQUE (source_id, name)
);

CREATE TABLE plugins (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations ON DELETE CASCADE,
  name TEXT NOT NULL,
  manifest TEXT NOT NULL,
  settings TEXT NOT NULL,
  is_enabled BIGINT NOT NULL,
  is_required BIGINT NOT NULL DEFAULT 0,
  -- In a row.
  failures BIGINT NOT NULL DEFAULT 0,
  fault TEXT,
  log TEXT NOT NULL DEFAULT '',
  store TEXT NOT NULL DEFAULT '{}',
  created_at BIGINT NOT NULL,
  UNIQUE (organization_id, name)
);

-- Apart, so that reading a plugin does not read its module.
CREATE TABLE plugin_modules (
  plugin_id TEXT PRIMARY KEY REFERENCES plugins ON DELETE CASCADE,
  base64 TEXT NOT NULL
);

CREATE TABLE plugin_events (
  plugin_id TEXT NOT NULL REFERENCES plugins ON DELETE CASCADE,
  event_id BIGINT NOT NULL,
  PRIMARY KEY (plugin_id, event_id)
);
