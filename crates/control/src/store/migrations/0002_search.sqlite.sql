-- Lines of recordings, and their words. Each database has its own kind of index.
CREATE TABLE passages (
  id INTEGER PRIMARY KEY,
  recording_id TEXT NOT NULL REFERENCES recordings ON DELETE CASCADE,
  words TEXT NOT NULL,
  lines TEXT NOT NULL
);
CREATE INDEX passages_by_recording ON passages (recording_id);
CREATE INDEX passages_by_id ON passages (id, recording_id);

-- The bar between lines counts as a word, so that no phrase spans two.
CREATE VIRTUAL TABLE passages_by_word USING fts5(
  words, content = passages, content_rowid = id, tokenize = "ascii tokenchars '|'", columnsize = 0
);
CREATE TRIGGER passage_added AFTER INSERT ON passages BEGIN
  INSERT INTO passages_by_word (rowid, words) VALUES (new.id, new.words);
END;
CREATE TRIGGER passage_removed AFTER DELETE ON passages BEGIN
  INSERT INTO passages_by_word (passages_by_word, rowid, words) VALUES ('delete', old.id, old.words);
END;
