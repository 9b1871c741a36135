-- One text serves SQLite and PostgreSQL, so columns are TEXT or BIGINT. Times are milliseconds since 1970.

CREATE TABLE organizations (
  id TEXT PRIMARY KEY,
  name TEXT NOT NULL UNIQUE,
  policy TEXT NOT NULL,
  created_at BIGINT NOT NULL
);

-- One row. Writers take event numbers from it as they commit, so the numbers have no gaps and never arrive out of order.
-- Where `organization_id` has no foreign key, it may be this row's id, for what belongs to no organization.
CREATE TABLE platform (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations,
  last_event_id BIGINT NOT NULL DEFAULT 0,
  last_event_at BIGINT NOT NULL DEFAULT 0,
  last_event_hash TEXT NOT NULL DEFAULT '',
  -- Rises with each change to anyone's rights, so that servers can keep rights in memory.
  access_version BIGINT NOT NULL DEFAULT 0
);

CREATE TABLE roles (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL,
  name TEXT NOT NULL,
  description TEXT NOT NULL,
  -- Null while a built-in role follows its template, and so gains the permissions of later releases.
  permissions TEXT,
  UNIQUE (organization_id, name)
);

-- Someone who has left keeps a row without an email address, because what they made still names them.
CREATE TABLE users (
  id TEXT PRIMARY KEY,
  kind TEXT NOT NULL,
  email TEXT UNIQUE,
  name TEXT NOT NULL,
  -- In lower case, for searching. SQLite's own `lower` knows only ASCII.
  folded_name TEXT NOT NULL,
  password_hash TEXT,
  platform_role_id TEXT REFERENCES roles,
  is_blocked BIGINT NOT NULL DEFAULT 0,
  last_organization_id TEXT NOT NULL,
  -- Those from which they have signed in.
  countries TEXT NOT NULL DEFAULT '[]',
  created_at BIGINT NOT NULL
);

CREATE TABLE members (
  organization_id TEXT NOT NULL REFERENCES organizations,
  user_id TEXT NOT NULL REFERENCES users,
  role_id TEXT NOT NULL REFERENCES roles,
  extra_permissions TEXT NOT NULL DEFAULT '[]',
  is_disabled BIGINT NOT NULL DEFAULT 0,
  -- Older logins cannot come here from another organization.
  logins_revoked_at BIGINT NOT NULL DEFAULT 0,
  PRIMARY KEY (user_id, organization_id)
);
CREATE INDEX members_by_organization ON members (organization_id, role_id);

CREATE TABLE user_groups (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations ON DELETE CASCADE,
  name TEXT NOT NULL,
  parent_id TEXT,
  role_id TEXT REFERENCES roles,
  created_at BIGINT NOT NULL,
  folded_name TEXT NOT NULL,
  UNIQUE (organization_id, name)
);

CREATE TABLE providers (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations ON DELETE CASCADE,
  role_id TEXT NOT NULL REFERENCES roles,
  settings TEXT NOT NULL,
  sealed TEXT,
  created_at BIGINT NOT NULL
);

CREATE TABLE identities (
  provider_id TEXT NOT NULL REFERENCES providers ON DELETE CASCADE,
  subject TEXT NOT NULL,
  user_id TEXT NOT NULL REFERENCES users,
  PRIMARY KEY (provider_id, subject),
  UNIQUE (user_id, provider_id)
);

-- A user's place in a group, and a user's or group's access to a machine.
CREATE TABLE grants (
  organization_id TEXT NOT NULL REFERENCES organizations ON DELETE CASCADE,
  object_id TEXT NOT NULL,
  subject_id TEXT NOT NULL,
  level TEXT NOT NULL,
  -- The identity provider whose claim made it, and whose next claim may take it away.
  provider_id TEXT REFERENCES providers ON DELETE SET NULL,
  PRIMARY KEY (object_id, subject_id)
);
CREATE INDEX grants_by_subject ON grants (subject_id);

CREATE TABLE address_rules (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations ON DELETE CASCADE,
  user_id TEXT REFERENCES users,
  is_personal BIGINT NOT NULL,
  addresses TEXT NOT NULL,
  note TEXT NOT NULL,
  created_at BIGINT NOT NULL,
  expires_at BIGINT
);
CREATE INDEX address_rules_by_user ON address_rules (organization_id, user_id);

CREATE TABLE factors (
  id TEXT PRIMARY KEY,
  user_id TEXT NOT NULL REFERENCES users,
  kind TEXT NOT NULL,
  name TEXT NOT NULL,
  -- An authenticator app's key, and the last time step that it was used for.
  sealed TEXT,
  last_step BIGINT NOT NULL,
  key_id TEXT UNIQUE,
  passkey TEXT NOT NULL,
  created_at BIGINT NOT NULL,
  used_at BIGINT
);
CREATE INDEX factors_by_user ON factors (user_id);

CREATE VIEW accounts AS
SELECT users.*, roles.name AS platform_role,
  (SELECT COUNT(*) FROM factors WHERE user_id = users.id) AS factor_count,
  (SELECT COUNT(*) FROM identities WHERE user_id = users.id) AS identity_count
FROM users LEFT JOIN roles ON roles.id = users.platform_role_id;

CREATE VIEW memberships AS
SELECT accounts.*, members.organization_id, role_id, roles.name AS role, extra_permissions, is_disabled
FROM members JOIN accounts ON accounts.id = members.user_id JOIN roles ON roles.id = members.role_id;

CREATE VIEW colleagues AS
SELECT id, organization_id, kind, name, folded_name, email, created_at FROM users JOIN members ON user_id = id
UNION ALL SELECT id, organization_id, 'group', name, folded_name, NULL, created_at FROM user_groups;

CREATE TABLE credentials (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL,
  user_id TEXT REFERENCES users ON DELETE CASCADE,
  parent_id TEXT REFERENCES credentials ON DELETE CASCADE,
  kind TEXT NOT NULL,
  secret_hash TEXT NOT NULL UNIQUE,
  -- What only its kind has.
  details TEXT NOT NULL,
  created_at BIGINT NOT NULL,
  expires_at BIGINT NOT NULL,
  revoked_at BIGINT,
  end_reason TEXT,
  used_at BIGINT NOT NULL,
  use_count BIGINT NOT NULL DEFAULT 0,
  address TEXT,
  client TEXT
);
CREATE INDEX credentials_by_parent ON credentials (parent_id);
CREATE INDEX credentials_by_user ON credentials (user_id, kind);
CREATE INDEX credentials_by_organization ON credentials (organization_id, kind, created_at);

-- Tries at a password or code that have not succeeded.
CREATE TABLE attempts (
  target TEXT NOT NULL,
  try_id TEXT NOT NULL,
  time BIGINT NOT NULL,
  PRIMARY KEY (target, try_id)
);

CREATE TABLE events (
  id BIGINT PRIMARY KEY,
  -- Never falls as ids rise, so a span of time is a span of ids.
  time BIGINT NOT NULL,
  organization_id TEXT NOT NULL,
  owner_id TEXT,
  group_id TEXT,
  machine_id TEXT,
  actor_id TEXT,
  actor_name TEXT,
  credential_id TEXT,
  address TEXT,
  client TEXT,
  resource TEXT NOT NULL,
  kind TEXT NOT NULL,
  object_id TEXT NOT NULL,
  result TEXT NOT NULL,
  data TEXT NOT NULL,
  changes TEXT NOT NULL,
  hash TEXT NOT NULL
);
CREATE INDEX events_by_time ON events (time, id);
CREATE INDEX events_by_organization ON events (organization_id, id);
CREATE INDEX events_by_owner ON events (owner_id, id) WHERE owner_id IS NOT NULL;
CREATE INDEX events_by_machine ON events (machine_id, id) WHERE machine_id IS NOT NULL;
CREATE INDEX events_by_actor ON events (actor_id, id) WHERE actor_id IS NOT NULL;
CREATE INDEX events_by_address ON events (address, id) WHERE address IS NOT NULL;
CREATE INDEX events_by_client ON events (client, id) WHERE client IS NOT NULL;
CREATE INDEX events_by_resource ON events (resource, id);
CREATE INDEX events_by_kind ON events (kind, id);
CREATE INDEX events_by_object ON events (object_id, id);
CREATE INDEX events_by_result ON events (result, id);

-- Whatever a job can be sent to: a server's own runtime, an agent's, or the agent of a host.
CREATE TABLE nodes (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL,
  owner_id TEXT REFERENCES users,
  kind TEXT NOT NULL,
  name TEXT NOT NULL,
  is_pending BIGINT NOT NULL DEFAULT 0,
  machine_id TEXT,
  -- Null once its key is revoked.
  key_id TEXT,
  -- The server that reaches it; null while none does. It outlasts that server's restart, and `link_id` does not.
  server_id TEXT,
  link_id TEXT,
  instance TEXT NOT NULL DEFAULT '',
  -- Where an agent came from, or the URL at which other servers reach a server.
  address TEXT NOT NULL,
  -- When an agent last came or went, or a server last wrote here.
  seen_at BIGINT NOT NULL,
  facts TEXT NOT NULL,
  offer TEXT NOT NULL,
  last_load TEXT NOT NULL,
  latency_ms BIGINT NOT NULL DEFAULT 0,
  trouble TEXT NOT NULL DEFAULT 'null',
  traits TEXT NOT NULL,
  is_cordoned BIGINT NOT NULL DEFAULT 0,
  drains_at BIGINT,
  -- Rises when placement chooses it, past that of all others.
  turn BIGINT NOT NULL DEFAULT 0,
  created_at BIGINT NOT NULL
);
CREATE INDEX nodes_by_kind ON nodes (kind, organization_id);
CREATE INDEX nodes_by_server ON nodes (server_id, link_id);

CREATE TABLE host_access (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations ON DELETE CASCADE,
  subject_id TEXT NOT NULL,
  machine_id TEXT,
  label TEXT,
  unix_user TEXT,
  created_at BIGINT NOT NULL,
  expires_at BIGINT
);
CREATE INDEX host_access_by_subject ON host_access (subject_id);

-- The last day's jobs of agents' nodes.
CREATE TABLE finished_jobs (
  node_id TEXT NOT NULL,
  kind TEXT NOT NULL,
  subject_id TEXT NOT NULL,
  attempts BIGINT NOT NULL,
  fault TEXT NOT NULL,
  time BIGINT NOT NULL
);
CREATE INDEX finished_jobs_by_node ON finished_jobs (node_id, time);

CREATE TABLE jobs (
  kind TEXT NOT NULL,
  subject_id TEXT NOT NULL,
  organization_id TEXT NOT NULL,
  node_id TEXT NOT NULL,
  run_at BIGINT NOT NULL,
  -- Rises each time the job is asked for, so that a request made while it runs is not lost.
  generation BIGINT NOT NULL DEFAULT 0,
  attempts BIGINT NOT NULL DEFAULT 0,
  lease TEXT,
  leased_until BIGINT NOT NULL DEFAULT 0,
  is_acknowledged BIGINT NOT NULL DEFAULT 0,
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
  group_id TEXT REFERENCES user_groups ON DELETE SET NULL,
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
  -- The size of all snapshots under it.
  inherited_bytes BIGINT NOT NULL,
  cpu_millis BIGINT NOT NULL,
  memory_bytes BIGINT NOT NULL,
  disk_bytes BIGINT NOT NULL,
  network_fault TEXT,
  labels TEXT NOT NULL,
  options TEXT NOT NULL,
  volumes TEXT NOT NULL,
  -- Why it is on its node.
  decision TEXT NOT NULL DEFAULT 'null',
  created_at BIGINT NOT NULL,
  expires_at BIGINT,
  -- The row stays, unseen, until its node has removed the sandbox.
  deleted_at BIGINT
);
CREATE UNIQUE INDEX machines_by_name ON machines (name, owner_id, organization_id) WHERE deleted_at IS NULL;
CREATE INDEX machines_by_owner ON machines (owner_id, state);
CREATE INDEX machines_by_age ON machines (organization_id, created_at, id);
CREATE INDEX machines_by_node ON machines (node_id, state);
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
  -- A snapshot of a machine that asks for a second factor.
  is_guarded BIGINT NOT NULL,
  machine_id TEXT,
  state TEXT NOT NULL,
  fault TEXT NOT NULL,
  progress TEXT NOT NULL,
  digest TEXT,
  size_bytes BIGINT NOT NULL,
  inherited_bytes BIGINT NOT NULL DEFAULT 0,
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
  size_bytes BIGINT NOT NULL DEFAULT 0,
  created_at BIGINT NOT NULL,
  UNIQUE (owner_id, name, organization_id)
);

CREATE TABLE secrets (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations,
  owner_id TEXT NOT NULL REFERENCES users,
  name TEXT NOT NULL,
  sealed TEXT NOT NULL,
  updated_at BIGINT NOT NULL,
  UNIQUE (owner_id, name, organization_id)
);

CREATE TABLE terminals (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations,
  machine_id TEXT NOT NULL REFERENCES machines ON DELETE CASCADE,
  name TEXT NOT NULL,
  size_rule TEXT NOT NULL,
  ends_with_viewer BIGINT NOT NULL,
  unix_user TEXT,
  exit_code BIGINT,
  recording_id TEXT,
  attendee_id TEXT,
  created_at BIGINT NOT NULL
);
CREATE INDEX terminals_by_machine ON terminals (machine_id, created_at);
CREATE INDEX terminals_by_attendee ON terminals (attendee_id) WHERE attendee_id IS NOT NULL;

-- The previews that are not private. The credential says to whom each is open.
CREATE TABLE previews (
  machine_id TEXT NOT NULL REFERENCES machines ON DELETE CASCADE,
  port BIGINT NOT NULL,
  credential_id TEXT NOT NULL UNIQUE REFERENCES credentials ON DELETE CASCADE,
  PRIMARY KEY (machine_id, port)
);

-- For SSH. The oldest that can be unsealed is used.
CREATE TABLE host_keys (
  id TEXT PRIMARY KEY,
  sealed TEXT NOT NULL,
  created_at BIGINT NOT NULL
);

-- The credential says who made a share and how long it lasts.
CREATE TABLE shares (
  id TEXT PRIMARY KEY REFERENCES credentials ON DELETE CASCADE,
  machine_id TEXT NOT NULL REFERENCES machines ON DELETE CASCADE,
  terminal_id TEXT,
  subject_id TEXT,
  role TEXT NOT NULL,
  -- Its code, so that it can be shown again.
  sealed TEXT NOT NULL,
  max_uses BIGINT,
  max_participants BIGINT,
  needs_approval BIGINT NOT NULL,
  shows_history BIGINT NOT NULL,
  is_paused BIGINT NOT NULL DEFAULT 0,
  is_locked BIGINT NOT NULL DEFAULT 0,
  uses BIGINT NOT NULL DEFAULT 0,
  most_present BIGINT NOT NULL DEFAULT 0,
  messages BIGINT NOT NULL DEFAULT 0,
  annotations BIGINT NOT NULL DEFAULT 0,
  ended_at BIGINT
);
CREATE INDEX shares_by_machine ON shares (machine_id);
CREATE INDEX shares_by_terminal ON shares (terminal_id);
CREATE INDEX shares_by_subject ON shares (subject_id);

CREATE TABLE attendees (
  id TEXT PRIMARY KEY,
  share_id TEXT NOT NULL REFERENCES shares ON DELETE CASCADE,
  user_id TEXT,
  name TEXT NOT NULL,
  role TEXT NOT NULL,
  state TEXT NOT NULL,
  is_muted BIGINT NOT NULL DEFAULT 0,
  invited_by TEXT,
  created_at BIGINT NOT NULL,
  UNIQUE (share_id, user_id)
);
CREATE INDEX attendees_by_state ON attendees (share_id, state);

CREATE VIEW described_shares AS
SELECT shares.*, credentials.organization_id, credentials.user_id, credentials.created_at, credentials.expires_at,
  revoked_at, machines.name AS machine_name, owner_id, group_id, users.name AS user_name, users.email AS user_email,
  COALESCE(addressees.name, user_groups.name, '') AS to_name, addressees.email AS to_email,
  (SELECT COUNT(*) FROM attendees WHERE share_id = shares.id AND state = 'waiting') AS waiting
FROM shares JOIN credentials ON credentials.id = shares.id JOIN machines ON machines.id = shares.machine_id
  JOIN users ON users.id = credentials.user_id
  LEFT JOIN users AS addressees ON addressees.id = subject_id LEFT JOIN user_groups ON user_groups.id = subject_id
WHERE machines.deleted_at IS NULL;

-- Chat messages, and with a shape annotations.
CREATE TABLE notes (
  id TEXT PRIMARY KEY,
  terminal_id TEXT NOT NULL REFERENCES terminals ON DELETE CASCADE,
  author_id TEXT NOT NULL,
  author_name TEXT NOT NULL,
  has_account BIGINT NOT NULL,
  color BIGINT NOT NULL,
  text TEXT NOT NULL,
  shape TEXT,
  points TEXT NOT NULL,
  reactions TEXT NOT NULL,
  created_at BIGINT NOT NULL,
  expires_at BIGINT
);
CREATE INDEX notes_by_terminal ON notes (terminal_id, created_at, id);

-- One that is deleted keeps its row for as long as recordings name it.
CREATE TABLE recording_policies (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations ON DELETE CASCADE,
  rules TEXT NOT NULL,
  is_deleted BIGINT NOT NULL DEFAULT 0,
  created_at BIGINT NOT NULL
);

CREATE TABLE recordings (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations,
  owner_id TEXT NOT NULL REFERENCES users,
  name TEXT NOT NULL,
  source TEXT NOT NULL,
  machine_id TEXT,
  machine_name TEXT,
  terminal_id TEXT,
  policy_id TEXT,
  is_mandatory BIGINT NOT NULL,
  -- Of a machine that asks for a second factor.
  is_guarded BIGINT NOT NULL,
  reason TEXT NOT NULL,
  -- The key of its chunks, if they are encrypted.
  sealed TEXT,
  -- It is still being imported, or is being removed.
  is_hidden BIGINT NOT NULL,
  chunk_count BIGINT NOT NULL DEFAULT 0,
  -- Where in the guest's spool the next chunk starts.
  spool_position TEXT NOT NULL,
  indexed_chunks BIGINT NOT NULL DEFAULT 0,
  indexed_bytes BIGINT NOT NULL DEFAULT 0,
  duration_ms BIGINT NOT NULL DEFAULT 0,
  output_bytes BIGINT NOT NULL DEFAULT 0,
  stored_bytes BIGINT NOT NULL DEFAULT 0,
  has_gaps BIGINT NOT NULL DEFAULT 0,
  redactions BIGINT NOT NULL DEFAULT 0,
  exit_code BIGINT,
  link_id TEXT REFERENCES credentials ON DELETE SET NULL,
  created_at BIGINT NOT NULL,
  ended_at BIGINT,
  expires_at BIGINT
);
CREATE INDEX recordings_by_age ON recordings (organization_id, created_at, id);
CREATE INDEX recordings_by_terminal ON recordings (terminal_id);
CREATE INDEX recordings_by_policy ON recordings (policy_id);
CREATE INDEX recordings_by_link ON recordings (link_id);
CREATE INDEX running_recordings ON recordings (machine_id) WHERE ended_at IS NULL;

CREATE VIEW described_recordings AS
SELECT recordings.*, COALESCE(email, users.name) AS owner_name FROM recordings JOIN users ON users.id = owner_id;

CREATE TABLE chunks (
  recording_id TEXT NOT NULL REFERENCES recordings ON DELETE CASCADE,
  number BIGINT NOT NULL,
  from_ms BIGINT NOT NULL,
  -- SHA-256 of the stored bytes.
  digest TEXT NOT NULL,
  commands TEXT NOT NULL,
  PRIMARY KEY (recording_id, number)
);
CREATE INDEX chunks_by_time ON chunks (recording_id, from_ms, number);

CREATE TABLE approvals (
  id TEXT PRIMARY KEY,
  recording_id TEXT NOT NULL REFERENCES recordings ON DELETE CASCADE,
  user_id TEXT NOT NULL REFERENCES users,
  reason TEXT NOT NULL,
  state TEXT NOT NULL,
  created_at BIGINT NOT NULL,
  expires_at BIGINT NOT NULL,
  UNIQUE (recording_id, user_id)
);
