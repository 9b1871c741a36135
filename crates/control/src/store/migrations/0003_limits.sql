-- The platform's have its id in both id columns.
CREATE TABLE limits (
  organization_id TEXT NOT NULL,
  holder_id TEXT NOT NULL,
  is_pool BIGINT NOT NULL,
  limits TEXT NOT NULL,
  PRIMARY KEY (organization_id, holder_id, is_pool)
);

CREATE TABLE limit_policies (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations ON DELETE CASCADE,
  rules TEXT NOT NULL,
  created_at BIGINT NOT NULL
);
CREATE INDEX limit_policies_by_organization ON limit_policies (organization_id);

-- Those of the policy file have the platform's id.
CREATE TABLE profiles (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL,
  name TEXT NOT NULL,
  fields TEXT NOT NULL,
  created_at BIGINT NOT NULL,
  UNIQUE (organization_id, name)
);

-- This table and the next three change only while the platform's row is locked.
-- What each machine, snapshot, volume, recording and member was last counted for.
CREATE TABLE holdings (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL,
  -- Set only for a machine with labels or a profile.
  tagged_owner_id TEXT,
  holding TEXT NOT NULL
);
CREATE INDEX holdings_with_tags ON holdings (tagged_owner_id) WHERE tagged_owner_id IS NOT NULL;

-- The sum of a user's or an organization's holdings. A group's row has only its status.
CREATE TABLE tallies (
  organization_id TEXT NOT NULL,
  id TEXT NOT NULL,
  amounts TEXT NOT NULL DEFAULT '{}',
  -- The month whose requests it counts.
  month BIGINT NOT NULL DEFAULT 0,
  status TEXT NOT NULL DEFAULT 'ok',
  alerts TEXT NOT NULL DEFAULT '[]',
  -- When it took its status.
  created_at BIGINT NOT NULL DEFAULT 0,
  PRIMARY KEY (organization_id, id)
);
CREATE INDEX tallies_not_ok ON tallies (created_at, id) WHERE status <> 'ok';

CREATE TABLE meters (
  organization_id TEXT NOT NULL,
  user_id TEXT NOT NULL,
  image TEXT NOT NULL,
  template TEXT NOT NULL,
  cpu_millis BIGINT NOT NULL,
  memory_bytes BIGINT NOT NULL,
  storage_bytes BIGINT NOT NULL,
  since BIGINT NOT NULL,
  PRIMARY KEY (organization_id, user_id, image, template)
);

-- Thousandths of a core, and KiB, each times seconds.
CREATE TABLE usage_days (
  organization_id TEXT NOT NULL,
  day BIGINT NOT NULL,
  user_id TEXT NOT NULL,
  image TEXT NOT NULL,
  template TEXT NOT NULL,
  cpu BIGINT NOT NULL,
  memory BIGINT NOT NULL,
  storage BIGINT NOT NULL,
  requests BIGINT NOT NULL,
  PRIMARY KEY (organization_id, day, user_id, image, template)
);

-- In thousandths: the units a second that a server is asked for, and its share of the organization's rate.
CREATE TABLE rate_shares (
  organization_id TEXT NOT NULL,
  is_write BIGINT NOT NULL,
  server_id TEXT NOT NULL,
  average BIGINT NOT NULL,
  share BIGINT NOT NULL,
  told_at BIGINT NOT NULL,
  PRIMARY KEY (organization_id, is_write, server_id)
);

CREATE TABLE plans (
  id TEXT PRIMARY KEY,
  slug TEXT NOT NULL UNIQUE,
  terms TEXT NOT NULL,
  is_default BIGINT NOT NULL,
  created_at BIGINT NOT NULL
);

CREATE TABLE subscriptions (
  id TEXT PRIMARY KEY REFERENCES organizations ON DELETE CASCADE,
  plan_id TEXT NOT NULL REFERENCES plans,
  terms TEXT NOT NULL,
  status TEXT NOT NULL,
  billing_interval TEXT NOT NULL,
  seats BIGINT,
  stripe_id TEXT,
  anchor BIGINT NOT NULL,
  renews_at BIGINT,
  ends_at BIGINT,
  created_at BIGINT NOT NULL
);
CREATE INDEX subscriptions_by_plan ON subscriptions (plan_id);

CREATE TABLE customers (
  id TEXT PRIMARY KEY REFERENCES organizations ON DELETE CASCADE,
  stripe_id TEXT NOT NULL UNIQUE,
  checkout_id TEXT,
  awaits_payment_since BIGINT,
  reported BIGINT NOT NULL DEFAULT 0,
  reporting BIGINT NOT NULL DEFAULT 0
);

CREATE TABLE licence (
  platform_id TEXT PRIMARY KEY,
  terms TEXT NOT NULL,
  -- Those that have had their event.
  warnings TEXT NOT NULL
);

CREATE TABLE licence_days (
  day BIGINT PRIMARY KEY,
  users BIGINT NOT NULL,
  machines BIGINT NOT NULL,
  nodes BIGINT NOT NULL
);
