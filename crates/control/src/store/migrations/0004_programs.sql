-- The reply to each request that had an idempotency key.
CREATE TABLE replies (
  -- A hash of the credential's id and the key.
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL,
  request_hash TEXT NOT NULL,
  -- Renewed while the request runs. Once it has passed, a row without a reply will never get one.
  runs_until BIGINT NOT NULL,
  sealed TEXT,
  bytes BIGINT NOT NULL DEFAULT 0,
  created_at BIGINT NOT NULL
);
CREATE INDEX replies_by_age ON replies (organization_id, created_at, bytes);

CREATE TABLE embed_visits (
  machine_id TEXT PRIMARY KEY REFERENCES machines ON DELETE CASCADE,
  key_id TEXT NOT NULL REFERENCES credentials ON DELETE CASCADE,
  source TEXT NOT NULL
);
CREATE INDEX embed_visits_by_key ON embed_visits (key_id);

CREATE VIEW embedded_machines AS
SELECT machines.*, key_id, source FROM embed_visits JOIN machines ON machines.id = machine_id WHERE deleted_at IS NULL;

CREATE TABLE snippets (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL REFERENCES organizations ON DELETE CASCADE,
  owner_id TEXT NOT NULL REFERENCES users,
  name TEXT NOT NULL,
  description TEXT NOT NULL,
  is_shared BIGINT NOT NULL,
  parameters TEXT NOT NULL,
  steps TEXT NOT NULL,
  created_at BIGINT NOT NULL,
  updated_at BIGINT NOT NULL,
  UNIQUE (organization_id, owner_id, name)
);

CREATE VIEW described_snippets AS
SELECT snippets.*, COALESCE(email, users.name) AS owner_name FROM snippets JOIN users ON users.id = owner_id;
