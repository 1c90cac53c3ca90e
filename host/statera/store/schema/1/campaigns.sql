-- Campaigns, their raw data and their results. Times are ISO 8601 with their zone.

-- `job` holds all that the campaign started from: script, weights, lab file and options.
CREATE TABLE campaigns (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    created TEXT NOT NULL,
    simulated INTEGER NOT NULL,
    oiml_class TEXT,
    comparisons INTEGER NOT NULL,
    software_version TEXT NOT NULL,
    job TEXT NOT NULL
);
CREATE INDEX campaigns_by_name ON campaigns (name);

-- The latest sign of life: the only table here that is ever changed. `time` and `due` are real time.
CREATE TABLE heartbeats (
    campaign_id INTEGER PRIMARY KEY REFERENCES campaigns,
    state TEXT NOT NULL,
    activity TEXT NOT NULL,
    done INTEGER NOT NULL,
    seconds_left REAL NOT NULL,
    time TEXT NOT NULL,
    due TEXT
);

CREATE TABLE events (
    id INTEGER PRIMARY KEY,
    campaign_id INTEGER NOT NULL REFERENCES campaigns,
    time TEXT NOT NULL,
    kind TEXT NOT NULL,
    text TEXT NOT NULL
);
CREATE INDEX events_by_campaign ON events (campaign_id, kind);

-- The TRANSFER and COG steps that were begun or done. Steps count from 0 in the script's order.
CREATE TABLE steps (
    id INTEGER PRIMARY KEY,
    campaign_id INTEGER NOT NULL REFERENCES campaigns,
    step INTEGER NOT NULL,
    stage TEXT NOT NULL CHECK (stage IN ('begun', 'done')),
    time TEXT NOT NULL,
    cog_measurement_id INTEGER,
    UNIQUE (campaign_id, step, stage)
);

-- One attempt at one comparison. Comparisons count from 1; `a` and `b` are JSON lists of ids.
CREATE TABLE series (
    id INTEGER PRIMARY KEY,
    campaign_id INTEGER NOT NULL REFERENCES campaigns,
    comparison INTEGER NOT NULL,
    attempt INTEGER NOT NULL,
    a TEXT NOT NULL,
    b TEXT NOT NULL,
    comparator TEXT NOT NULL,
    load_g REAL NOT NULL,
    scheme TEXT NOT NULL,
    planned_cycles INTEGER NOT NULL,
    limit_mg REAL NOT NULL,
    started TEXT NOT NULL,
    UNIQUE (campaign_id, comparison, attempt)
);

CREATE TABLE verdicts (
    id INTEGER PRIMARY KEY REFERENCES series,
    finished TEXT NOT NULL,
    accepted INTEGER NOT NULL,
    a_minus_b_mg REAL NOT NULL,
    s_mg REAL,
    reason TEXT NOT NULL
);

-- Number 0 is a pre-weighing. A broken cycle stays, and its number is used again.
-- `started` less `clock_shift_s` is the time as if nobody had set the computer's clock.
CREATE TABLE cycles (
    id INTEGER PRIMARY KEY,
    series_id INTEGER NOT NULL REFERENCES series,
    number INTEGER NOT NULL,
    started TEXT NOT NULL,
    clock_shift_s REAL NOT NULL
);
CREATE INDEX cycles_by_series ON cycles (series_id);

-- A cycle has no row here if its climate station gave nothing. A `late` row came from a logger's table afterwards.
-- Here and in exclusions, `after_result` is the store's latest result then: only later ones use the row.
CREATE TABLE climates (
    id INTEGER PRIMARY KEY REFERENCES cycles,
    climate TEXT NOT NULL,
    late INTEGER NOT NULL,
    after_result INTEGER NOT NULL
);

-- `elapsed_s` counts from the start of the cycle, on a clock that cannot be set.
CREATE TABLE readings (
    id INTEGER PRIMARY KEY,
    cycle_id INTEGER NOT NULL REFERENCES cycles,
    position INTEGER NOT NULL,
    side TEXT NOT NULL CHECK (side IN ('a', 'b')),
    time TEXT NOT NULL,
    elapsed_s REAL NOT NULL,
    value_mg REAL NOT NULL,
    raw TEXT NOT NULL,
    UNIQUE (cycle_id, position)
);

-- Without a cycle, the whole series is left out. A row that `reinstates` takes back the one before it.
CREATE TABLE exclusions (
    id INTEGER PRIMARY KEY,
    series_id INTEGER NOT NULL REFERENCES series,
    cycle_id INTEGER REFERENCES cycles,
    reinstates INTEGER NOT NULL,
    who TEXT NOT NULL CHECK (trim(who) <> ''),
    time TEXT NOT NULL,
    why TEXT NOT NULL CHECK (trim(why) <> ''),
    after_result INTEGER NOT NULL
);
CREATE INDEX exclusions_by_series ON exclusions (series_id);

-- `calibration` holds the inputs and the outcome.
CREATE TABLE results (
    id INTEGER PRIMARY KEY,
    campaign_id INTEGER REFERENCES campaigns,
    name TEXT NOT NULL,
    created TEXT NOT NULL,
    simulated INTEGER NOT NULL,
    software_version TEXT NOT NULL,
    calibration TEXT NOT NULL
);
CREATE INDEX results_by_campaign ON results (campaign_id);
CREATE INDEX results_by_name ON results (name);

CREATE TABLE result_weights (
    id INTEGER PRIMARY KEY,
    result_id INTEGER NOT NULL REFERENCES results,
    weight_id TEXT NOT NULL,
    measured TEXT NOT NULL,
    role TEXT NOT NULL,
    nominal_g REAL NOT NULL,
    correction_mg REAL NOT NULL,
    u_mg REAL NOT NULL,
    expanded_u_mg REAL NOT NULL,
    conventional_correction_mg REAL,
    conventional_u_mg REAL,
    UNIQUE (weight_id, result_id)
);

-- Append-only. INSERT OR REPLACE deletes without firing a DELETE trigger, so it has a trigger of its own.

CREATE TRIGGER campaigns_no_update BEFORE UPDATE ON campaigns
BEGIN SELECT RAISE(ABORT, 'the table campaigns is append-only'); END;
CREATE TRIGGER campaigns_no_delete BEFORE DELETE ON campaigns
BEGIN SELECT RAISE(ABORT, 'the table campaigns is append-only'); END;
CREATE TRIGGER campaigns_no_replace BEFORE INSERT ON campaigns
WHEN EXISTS (SELECT 1 FROM campaigns WHERE id = NEW.id)
BEGIN SELECT RAISE(ABORT, 'the table campaigns is append-only'); END;

CREATE TRIGGER events_no_update BEFORE UPDATE ON events
BEGIN SELECT RAISE(ABORT, 'the table events is append-only'); END;
CREATE TRIGGER events_no_delete BEFORE DELETE ON events
BEGIN SELECT RAISE(ABORT, 'the table events is append-only'); END;
CREATE TRIGGER events_no_replace BEFORE INSERT ON events
WHEN EXISTS (SELECT 1 FROM events WHERE id = NEW.id)
BEGIN SELECT RAISE(ABORT, 'the table events is append-only'); END;

CREATE TRIGGER steps_no_update BEFORE UPDATE ON steps
BEGIN SELECT RAISE(ABORT, 'the table steps is append-only'); END;
CREATE TRIGGER steps_no_delete BEFORE DELETE ON steps
BEGIN SELECT RAISE(ABORT, 'the table steps is append-only'); END;
CREATE TRIGGER steps_no_replace BEFORE INSERT ON steps
WHEN EXISTS (SELECT 1 FROM steps WHERE id = NEW.id)
    OR EXISTS (SELECT 1 FROM steps WHERE campaign_id = NEW.campaign_id AND step = NEW.step AND stage = NEW.stage)
BEGIN SELECT RAISE(ABORT, 'the table steps is append-only'); END;

CREATE TRIGGER series_no_update BEFORE UPDATE ON series
BEGIN SELECT RAISE(ABORT, 'the table series is append-only'); END;
CREATE TRIGGER series_no_delete BEFORE DELETE ON series
BEGIN SELECT RAISE(ABORT, 'the table series is append-only'); END;
CREATE TRIGGER series_no_replace BEFORE INSERT ON series
WHEN EXISTS (SELECT 1 FROM series WHERE id = NEW.id)
    OR EXISTS (SELECT 1 FROM series WHERE campaign_id = NEW.campaign_id AND comparison = NEW.comparison AND attempt = NEW.attempt)
BEGIN SELECT RAISE(ABORT, 'the table series is append-only'); END;

CREATE TRIGGER verdicts_no_update BEFORE UPDATE ON verdicts
BEGIN SELECT RAISE(ABORT, 'the table verdicts is append-only'); END;
CREATE TRIGGER verdicts_no_delete BEFORE DELETE ON verdicts
BEGIN SELECT RAISE(ABORT, 'the table verdicts is append-only'); END;
CREATE TRIGGER verdicts_no_replace BEFORE INSERT ON verdicts
WHEN EXISTS (SELECT 1 FROM verdicts WHERE id = NEW.id)
BEGIN SELECT RAISE(ABORT, 'the table verdicts is append-only'); END;

CREATE TRIGGER cycles_no_update BEFORE UPDATE ON cycles
BEGIN SELECT RAISE(ABORT, 'the table cycles is append-only'); END;
CREATE TRIGGER cycles_no_delete BEFORE DELETE ON cycles
BEGIN SELECT RAISE(ABORT, 'the table cycles is append-only'); END;
CREATE TRIGGER cycles_no_replace BEFORE INSERT ON cycles
WHEN EXISTS (SELECT 1 FROM cycles WHERE id = NEW.id)
BEGIN SELECT RAISE(ABORT, 'the table cycles is append-only'); END;

CREATE TRIGGER climates_no_update BEFORE UPDATE ON climates
BEGIN SELECT RAISE(ABORT, 'the table climates is append-only'); END;
CREATE TRIGGER climates_no_delete BEFORE DELETE ON climates
BEGIN SELECT RAISE(ABORT, 'the table climates is append-only'); END;
CREATE TRIGGER climates_no_replace BEFORE INSERT ON climates
WHEN EXISTS (SELECT 1 FROM climates WHERE id = NEW.id)
BEGIN SELECT RAISE(ABORT, 'the table climates is append-only'); END;

CREATE TRIGGER readings_no_update BEFORE UPDATE ON readings
BEGIN SELECT RAISE(ABORT, 'the table readings is append-only'); END;
CREATE TRIGGER readings_no_delete BEFORE DELETE ON readings
BEGIN SELECT RAISE(ABORT, 'the table readings is append-only'); END;
CREATE TRIGGER readings_no_replace BEFORE INSERT ON readings
WHEN EXISTS (SELECT 1 FROM readings WHERE id = NEW.id)
    OR EXISTS (SELECT 1 FROM readings WHERE cycle_id = NEW.cycle_id AND position = NEW.position)
BEGIN SELECT RAISE(ABORT, 'the table readings is append-only'); END;

CREATE TRIGGER exclusions_no_update BEFORE UPDATE ON exclusions
BEGIN SELECT RAISE(ABORT, 'the table exclusions is append-only'); END;
CREATE TRIGGER exclusions_no_delete BEFORE DELETE ON exclusions
BEGIN SELECT RAISE(ABORT, 'the table exclusions is append-only'); END;
CREATE TRIGGER exclusions_no_replace BEFORE INSERT ON exclusions
WHEN EXISTS (SELECT 1 FROM exclusions WHERE id = NEW.id)
BEGIN SELECT RAISE(ABORT, 'the table exclusions is append-only'); END;

CREATE TRIGGER results_no_update BEFORE UPDATE ON results
BEGIN SELECT RAISE(ABORT, 'the table results is append-only'); END;
CREATE TRIGGER results_no_delete BEFORE DELETE ON results
BEGIN SELECT RAISE(ABORT, 'the table results is append-only'); END;
CREATE TRIGGER results_no_replace BEFORE INSERT ON results
WHEN EXISTS (SELECT 1 FROM results WHERE id = NEW.id)
BEGIN SELECT RAISE(ABORT, 'the table results is append-only'); END;

CREATE TRIGGER result_weights_no_update BEFORE UPDATE ON result_weights
BEGIN SELECT RAISE(ABORT, 'the table result_weights is append-only'); END;
CREATE TRIGGER result_weights_no_delete BEFORE DELETE ON result_weights
BEGIN SELECT RAISE(ABORT, 'the table result_weights is append-only'); END;
CREATE TRIGGER result_weights_no_replace BEFORE INSERT ON result_weights
WHEN EXISTS (SELECT 1 FROM result_weights WHERE id = NEW.id)
    OR EXISTS (SELECT 1 FROM result_weights WHERE weight_id = NEW.weight_id AND result_id = NEW.result_id)
BEGIN SELECT RAISE(ABORT, 'the table result_weights is append-only'); END;
