-- One text serves SQLite and PostgreSQL, so columns are TEXT or BIGINT. Times are milliseconds since 1970.

CREATE TABLE organizations (
  id TEXT PRIMARY KEY,
  created_at BIGINT NOT NULL
);

-- One row. Writers take event numbers from it as they commit, so the numbers have no gaps and never arrive out of order.
CREATE TABLE platform (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations,
  last_event_id BIGINT NOT NULL
);

CREATE TABLE users (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations,
  email TEXT NOT NULL UNIQUE,
  password_hash TEXT NOT NULL,
  role TEXT NOT NULL,
  created_at BIGINT NOT NULL
);

CREATE TABLE credentials (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations,
  user_id TEXT REFERENCES users ON DELETE CASCADE,
  parent_id TEXT REFERENCES credentials ON DELETE CASCADE,
  kind TEXT NOT NULL,
  secret_hash TEXT NOT NULL UNIQUE,
  created_at BIGINT NOT NULL,
  expires_at BIGINT NOT NULL,
  revoked_at BIGINT
);
CREATE INDEX credentials_by_parent ON credentials (parent_id);
CREATE INDEX credentials_by_expiry ON credentials (expires_at);

CREATE TABLE events (
  id BIGINT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations,
  owner_id TEXT,
  actor_id TEXT,
  kind TEXT NOT NULL,
  object_id TEXT NOT NULL,
  time BIGINT NOT NULL,
  data TEXT NOT NULL
);

CREATE TABLE jobs (
  kind TEXT NOT NULL,
  subject_id TEXT NOT NULL,
  organization_id TEXT NOT NULL REFERENCES organizations,
  node_id TEXT NOT NULL,
  run_at BIGINT NOT NULL,
  -- Rises each time the job is asked for, so that a request made while it runs is not lost.
  generation BIGINT NOT NULL DEFAULT 0,
  attempts BIGINT NOT NULL DEFAULT 0,
  lease TEXT,
  leased_until BIGINT NOT NULL DEFAULT 0,
  PRIMARY KEY (kind, subject_id)
);
CREATE INDEX jobs_by_time ON jobs (node_id, run_at);

CREATE TABLE settings (
  organization_id TEXT NOT NULL REFERENCES organizations,
  key TEXT NOT NULL,
  value TEXT NOT NULL,
  PRIMARY KEY (organization_id, key)
);

CREATE TABLE machines (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations,
  owner_id TEXT NOT NULL REFERENCES users,
  node_id TEXT NOT NULL,
  name TEXT NOT NULL,
  kind TEXT NOT NULL,
  state TEXT NOT NULL,
  reason TEXT,
  progress TEXT NOT NULL,
  -- The state that its node is to bring it to, after the interruption if there is one.
  wanted TEXT NOT NULL,
  interruption TEXT,
  -- It was stopped for being idle, so a call may start it.
  is_asleep BIGINT NOT NULL,
  image TEXT NOT NULL,
  -- The image or snapshot under it. The node keeps that for as long as this names it, with a row or without.
  source_id TEXT,
  cpu_millis BIGINT NOT NULL,
  memory_bytes BIGINT NOT NULL,
  disk_bytes BIGINT NOT NULL,
  network_fault TEXT,
  labels TEXT NOT NULL,
  options TEXT NOT NULL,
  volumes TEXT NOT NULL,
  created_at BIGINT NOT NULL,
  expires_at BIGINT,
  -- The row stays, unseen, until its node has removed the sandbox.
  deleted_at BIGINT
);
CREATE UNIQUE INDEX machines_by_name ON machines (name, owner_id) WHERE deleted_at IS NULL;
CREATE INDEX machines_by_owner ON machines (owner_id, state);
CREATE INDEX machines_by_age ON machines (organization_id, created_at, id);
CREATE INDEX machines_by_source ON machines (source_id);

-- Images, which have no owner, and snapshots.
CREATE TABLE images (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations,
  owner_id TEXT REFERENCES users,
  node_id TEXT NOT NULL,
  origin TEXT NOT NULL,
  name TEXT NOT NULL,
  -- The image that a snapshot descends from.
  base TEXT NOT NULL,
  machine_id TEXT,
  state TEXT NOT NULL,
  fault TEXT NOT NULL,
  progress TEXT NOT NULL,
  digest TEXT,
  size_bytes BIGINT NOT NULL,
  created_at BIGINT NOT NULL,
  used_at BIGINT NOT NULL
);
CREATE INDEX images_by_name ON images (name);
CREATE INDEX images_by_machine ON images (machine_id);

CREATE TABLE volumes (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations,
  owner_id TEXT NOT NULL REFERENCES users,
  node_id TEXT NOT NULL,
  name TEXT NOT NULL,
  created_at BIGINT NOT NULL,
  UNIQUE (owner_id, name)
);

CREATE TABLE secrets (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations,
  owner_id TEXT NOT NULL REFERENCES users,
  name TEXT NOT NULL,
  sealed TEXT NOT NULL,
  updated_at BIGINT NOT NULL,
  UNIQUE (owner_id, name)
);

CREATE TABLE terminals (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations,
  machine_id TEXT NOT NULL REFERENCES machines ON DELETE CASCADE,
  name TEXT NOT NULL,
  size_rule TEXT NOT NULL,
  ends_with_viewer BIGINT NOT NULL,
  exit_code BIGINT,
  created_at BIGINT NOT NULL
);
CREATE INDEX terminals_by_machine ON terminals (machine_id, created_at);
