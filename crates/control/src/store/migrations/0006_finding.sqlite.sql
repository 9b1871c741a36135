-- All that a search reads, so that it passes over narrow entries and never opens a row.
CREATE INDEX machines_to_find ON machines (organization_id, created_at, name, image, labels, state, owner_id, group_id, id, deleted_at);
CREATE INDEX recordings_to_find ON recordings (organization_id, created_at, name, machine_name, owner_id, policy_id, id, is_hidden);
