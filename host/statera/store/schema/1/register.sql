-- The register of weights. Nothing here is changed or deleted: a correction is a newer row.
-- `recorded` is when a row was entered, with its zone, and `source` is where it came from.

-- What a weight is. `description` is a Description as JSON; the newest row of a weight holds.
CREATE TABLE weight_descriptions (
    id INTEGER PRIMARY KEY,
    weight_id TEXT NOT NULL,
    recorded TEXT NOT NULL,
    source TEXT NOT NULL,
    simulated INTEGER NOT NULL,
    description TEXT NOT NULL
);
CREATE INDEX weight_descriptions_by_weight ON weight_descriptions (weight_id);

-- A height may be measured before its weight is described.
CREATE TABLE weight_heights (
    id INTEGER PRIMARY KEY,
    weight_id TEXT NOT NULL,
    recorded TEXT NOT NULL,
    source TEXT NOT NULL,
    simulated INTEGER NOT NULL,
    height_mm REAL NOT NULL,
    u_height_mm REAL NOT NULL,
    datum TEXT NOT NULL CHECK (datum IN ('base', 'contact-plane'))
);
CREATE INDEX weight_heights_by_weight ON weight_heights (weight_id);

-- A calibrated value or an event. `time` is the laboratory's own, without a zone; a value may lack it.
-- `replaces` is the number of the certificate that this one amends.
CREATE TABLE weight_entries (
    id INTEGER PRIMARY KEY,
    weight_id TEXT NOT NULL,
    recorded TEXT NOT NULL,
    source TEXT NOT NULL,
    simulated INTEGER NOT NULL,
    time TEXT,
    correction_mg REAL,
    conventional_correction_mg REAL,
    u_mg REAL,
    certificate TEXT NOT NULL,
    event TEXT NOT NULL,
    replaces TEXT NOT NULL
);
CREATE INDEX weight_entries_by_weight ON weight_entries (weight_id);

CREATE TABLE weight_withdrawals (
    id INTEGER PRIMARY KEY REFERENCES weight_entries,
    recorded TEXT NOT NULL,
    who TEXT NOT NULL,
    reason TEXT NOT NULL
);

-- INSERT OR REPLACE deletes without firing a DELETE trigger, so it has a trigger of its own.

CREATE TRIGGER weight_descriptions_no_update BEFORE UPDATE ON weight_descriptions
BEGIN SELECT RAISE(ABORT, 'the register is append-only'); END;
CREATE TRIGGER weight_descriptions_no_delete BEFORE DELETE ON weight_descriptions
BEGIN SELECT RAISE(ABORT, 'the register is append-only'); END;
CREATE TRIGGER weight_descriptions_no_replace BEFORE INSERT ON weight_descriptions
WHEN EXISTS (SELECT 1 FROM weight_descriptions WHERE id = NEW.id)
BEGIN SELECT RAISE(ABORT, 'the register is append-only'); END;

CREATE TRIGGER weight_heights_no_update BEFORE UPDATE ON weight_heights
BEGIN SELECT RAISE(ABORT, 'the register is append-only'); END;
CREATE TRIGGER weight_heights_no_delete BEFORE DELETE ON weight_heights
BEGIN SELECT RAISE(ABORT, 'the register is append-only'); END;
CREATE TRIGGER weight_heights_no_replace BEFORE INSERT ON weight_heights
WHEN EXISTS (SELECT 1 FROM weight_heights WHERE id = NEW.id)
BEGIN SELECT RAISE(ABORT, 'the register is append-only'); END;

CREATE TRIGGER weight_entries_no_update BEFORE UPDATE ON weight_entries
BEGIN SELECT RAISE(ABORT, 'the register is append-only'); END;
CREATE TRIGGER weight_entries_no_delete BEFORE DELETE ON weight_entries
BEGIN SELECT RAISE(ABORT, 'the register is append-only'); END;
CREATE TRIGGER weight_entries_no_replace BEFORE INSERT ON weight_entries
WHEN EXISTS (SELECT 1 FROM weight_entries WHERE id = NEW.id)
BEGIN SELECT RAISE(ABORT, 'the register is append-only'); END;

CREATE TRIGGER weight_withdrawals_no_update BEFORE UPDATE ON weight_withdrawals
BEGIN SELECT RAISE(ABORT, 'the register is append-only'); END;
CREATE TRIGGER weight_withdrawals_no_delete BEFORE DELETE ON weight_withdrawals
BEGIN SELECT RAISE(ABORT, 'the register is append-only'); END;
CREATE TRIGGER weight_withdrawals_no_replace BEFORE INSERT ON weight_withdrawals
WHEN EXISTS (SELECT 1 FROM weight_withdrawals WHERE id = NEW.id)
BEGIN SELECT RAISE(ABORT, 'the register is append-only'); END;
