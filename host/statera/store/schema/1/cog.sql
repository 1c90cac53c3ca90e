-- Centre-of-gravity measurements. The readings lie apart, so that a list of measurements never reads them.
CREATE TABLE cog_measurements (
    id INTEGER PRIMARY KEY,
    weight_id TEXT NOT NULL,
    measured TEXT,
    simulated INTEGER NOT NULL,
    device TEXT NOT NULL,
    number INTEGER,
    software_version TEXT NOT NULL,
    result TEXT NOT NULL
);
CREATE INDEX cog_measurements_by_weight ON cog_measurements (weight_id, id);
CREATE INDEX cog_measurements_by_number ON cog_measurements (number);

CREATE TABLE cog_readings (
    measurement_id INTEGER NOT NULL REFERENCES cog_measurements (id),
    position INTEGER NOT NULL,
    time_s REAL NOT NULL,
    theta_mrad REAL NOT NULL,
    phi_mrad REAL NOT NULL,
    cell1_g REAL NOT NULL,
    cell2_g REAL NOT NULL,
    cell3_g REAL NOT NULL,
    PRIMARY KEY (measurement_id, position)
) WITHOUT ROWID;

CREATE TRIGGER cog_measurements_are_never_replaced BEFORE INSERT ON cog_measurements
WHEN EXISTS (SELECT 1 FROM cog_measurements WHERE id = NEW.id)
BEGIN SELECT RAISE(ABORT, 'a measurement is never overwritten'); END;
CREATE TRIGGER cog_measurements_are_never_changed BEFORE UPDATE ON cog_measurements
BEGIN SELECT RAISE(ABORT, 'a measurement is never changed'); END;
CREATE TRIGGER cog_measurements_are_never_deleted BEFORE DELETE ON cog_measurements
BEGIN SELECT RAISE(ABORT, 'a measurement is never deleted'); END;
CREATE TRIGGER cog_readings_are_never_replaced BEFORE INSERT ON cog_readings
WHEN EXISTS (SELECT 1 FROM cog_readings WHERE measurement_id = NEW.measurement_id AND position = NEW.position)
BEGIN SELECT RAISE(ABORT, 'a reading is never overwritten'); END;
CREATE TRIGGER cog_readings_are_never_changed BEFORE UPDATE ON cog_readings
BEGIN SELECT RAISE(ABORT, 'a reading is never changed'); END;
CREATE TRIGGER cog_readings_are_never_deleted BEFORE DELETE ON cog_readings
BEGIN SELECT RAISE(ABORT, 'a reading is never deleted'); END;
