ALTER TABLE machines ADD COLUMN template_id TEXT;
CREATE INDEX machines_by_template ON machines (template_id, state) WHERE template_id IS NOT NULL;

-- Owns the sandboxes that wait in warm pools or build caches, and the caches. It is nobody's account.
INSERT INTO users (id, kind, name, folded_name, last_organization_id, created_at) VALUES ('usr-berth', 'service', 'Berth', 'berth', '', 0);

CREATE TABLE catalog_sources (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations ON DELETE CASCADE,
  place TEXT NOT NULL,
  synced_at BIGINT,
  fault TEXT,
  refused TEXT NOT NULL DEFAULT '{}',
  created_at BIGINT NOT NULL
);

-- The built-in ones have the platform's id.
CREATE TABLE templates (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL,
  kind TEXT NOT NULL,
  name TEXT NOT NULL,
  owner_id TEXT REFERENCES users,
  source_id TEXT,
  default_version TEXT NOT NULL,
  visibility TEXT NOT NULL,
  group_id TEXT REFERENCES user_groups ON DELETE SET NULL,
  is_approved BIGINT NOT NULL,
  is_enabled BIGINT NOT NULL,
  is_featured BIGINT NOT NULL,
  requires_tests BIGINT NOT NULL,
  -- These three follow from the default version and its parents. `words` is in lower case, for searching.
  parent_id TEXT,
  about TEXT NOT NULL DEFAULT '{}',
  words TEXT NOT NULL DEFAULT '',
  created_at BIGINT NOT NULL,
  updated_at BIGINT NOT NULL
);
CREATE INDEX templates_by_name ON templates (organization_id, name);
CREATE INDEX templates_by_parent ON templates (parent_id);

CREATE TABLE template_versions (
  template_id TEXT NOT NULL REFERENCES templates ON DELETE CASCADE,
  version TEXT NOT NULL,
  status TEXT NOT NULL,
  parent_id TEXT,
  recipe TEXT NOT NULL,
  created_at BIGINT NOT NULL,
  PRIMARY KEY (template_id, version)
);
CREATE INDEX template_versions_by_parent ON template_versions (parent_id);

CREATE TABLE template_days (
  template_id TEXT NOT NULL REFERENCES templates ON DELETE CASCADE,
  organization_id TEXT NOT NULL REFERENCES organizations ON DELETE CASCADE,
  day BIGINT NOT NULL,
  views BIGINT NOT NULL,
  installs BIGINT NOT NULL,
  starts BIGINT NOT NULL,
  PRIMARY KEY (organization_id, template_id, day)
);

CREATE TABLE reviews (
  -- A template, or a plugin in the catalog.
  subject_id TEXT NOT NULL,
  organization_id TEXT NOT NULL REFERENCES organizations ON DELETE CASCADE,
  user_id TEXT NOT NULL REFERENCES users,
  rating BIGINT NOT NULL,
  text TEXT NOT NULL,
  created_at BIGINT NOT NULL,
  PRIMARY KEY (organization_id, subject_id, user_id)
);

CREATE TABLE test_runs (
  id TEXT PRIMARY KEY,
  template_id TEXT NOT NULL REFERENCES templates ON DELETE CASCADE,
  organization_id TEXT NOT NULL,
  version TEXT NOT NULL,
  -- A hash of all that was tested, so that a change makes the run count no more.
  digest TEXT NOT NULL,
  recipe TEXT NOT NULL,
  sponsor TEXT NOT NULL,
  machine_id TEXT,
  state TEXT NOT NULL,
  results TEXT NOT NULL DEFAULT '[]',
  created_at BIGINT NOT NULL
);
CREATE INDEX test_runs_by_template ON test_runs (template_id, created_at, id);

CREATE TABLE setups (
  machine_id TEXT PRIMARY KEY REFERENCES machines ON DELETE CASCADE,
  is_from_cache BIGINT NOT NULL,
  -- All that the steps that are cached may see.
  env TEXT NOT NULL,
  steps TEXT NOT NULL
);

CREATE TABLE cache_builds (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations ON DELETE CASCADE,
  request TEXT NOT NULL,
  launch TEXT NOT NULL,
  machine_id TEXT
);

CREATE TABLE warm_pools (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations ON DELETE CASCADE,
  template_id TEXT NOT NULL REFERENCES templates ON DELETE CASCADE,
  rules TEXT NOT NULL,
  size BIGINT NOT NULL,
  fault TEXT,
  history TEXT NOT NULL,
  UNIQUE (organization_id, template_id)
);

CREATE TABLE pooled (
  machine_id TEXT PRIMARY KEY REFERENCES machines ON DELETE CASCADE,
  pool_id TEXT NOT NULL,
  -- A hash of all that cannot be changed once it runs.
  shape TEXT NOT NULL
);
CREATE INDEX pooled_by_pool ON pooled (pool_id);

-- When a pool's template was started lately.
CREATE TABLE pool_demand (
  pool_id TEXT NOT NULL REFERENCES warm_pools ON DELETE CASCADE,
  time BIGINT NOT NULL
);
CREATE INDEX pool_demand_by_pool ON pool_demand (pool_id, time);

CREATE TABLE schedules (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations ON DELETE CASCADE,
  owner_id TEXT NOT NULL REFERENCES users,
  template_id TEXT NOT NULL,
  group_id TEXT,
  name TEXT NOT NULL,
  rules TEXT NOT NULL,
  sponsor TEXT NOT NULL,
  is_enabled BIGINT NOT NULL,
  next_run_at BIGINT,
  created_at BIGINT NOT NULL
);
CREATE INDEX schedules_by_owner ON schedules (organization_id, owner_id);

CREATE TABLE schedule_runs (
  id TEXT PRIMARY KEY,
  schedule_id TEXT NOT NULL REFERENCES schedules ON DELETE CASCADE,
  due_at BIGINT NOT NULL,
  fault TEXT,
  created_at BIGINT NOT NULL,
  UNIQUE (schedule_id, due_at)
);

CREATE TABLE batches (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations ON DELETE CASCADE,
  owner_id TEXT NOT NULL REFERENCES users,
  sponsor TEXT NOT NULL,
  request TEXT NOT NULL,
  -- The schedule's run that it is a part of.
  run_id TEXT,
  -- Until it starts: the batch whose new sandboxes are to be its items.
  after_id TEXT,
  state TEXT NOT NULL,
  is_cancelled BIGINT NOT NULL DEFAULT 0,
  total BIGINT NOT NULL DEFAULT 0,
  succeeded BIGINT NOT NULL DEFAULT 0,
  failed BIGINT NOT NULL DEFAULT 0,
  cancelled BIGINT NOT NULL DEFAULT 0,
  created_at BIGINT NOT NULL,
  ended_at BIGINT
);
CREATE INDEX batches_by_owner ON batches (owner_id, created_at, id);
CREATE INDEX batches_by_run ON batches (run_id) WHERE run_id IS NOT NULL;

CREATE TABLE batch_items (
  batch_id TEXT NOT NULL REFERENCES batches ON DELETE CASCADE,
  number BIGINT NOT NULL,
  target TEXT NOT NULL,
  name TEXT NOT NULL,
  state TEXT NOT NULL,
  code TEXT,
  detail TEXT,
  made_id TEXT,
  exit_code BIGINT,
  output TEXT,
  PRIMARY KEY (batch_id, number)
);

CREATE TABLE preferences (
  user_id TEXT PRIMARY KEY REFERENCES users,
  preferences TEXT NOT NULL
);
