-- Issued certificates, byte for byte. An amendment is a new row that names the one it replaces.
CREATE TABLE certificates (
    id INTEGER PRIMARY KEY,
    number TEXT NOT NULL UNIQUE COLLATE NOCASE,
    issued TEXT NOT NULL,
    customer TEXT NOT NULL,
    simulated INTEGER NOT NULL,
    result_id INTEGER,
    replaces TEXT UNIQUE COLLATE NOCASE,
    pdf BLOB NOT NULL,
    dcc BLOB NOT NULL
);
CREATE INDEX certificates_by_result ON certificates (result_id);

CREATE TABLE certificate_weights (
    weight_id TEXT NOT NULL,
    certificate_id INTEGER NOT NULL REFERENCES certificates (id),
    PRIMARY KEY (weight_id, certificate_id)
) WITHOUT ROWID;

-- INSERT OR REPLACE would remove a row without firing the trigger on DELETE.
CREATE TRIGGER certificates_are_never_replaced BEFORE INSERT ON certificates
WHEN EXISTS (SELECT 1 FROM certificates WHERE id = NEW.id OR number = NEW.number OR replaces = NEW.replaces)
BEGIN SELECT RAISE(ABORT, 'an issued certificate is never overwritten'); END;
CREATE TRIGGER certificates_are_never_changed BEFORE UPDATE ON certificates
BEGIN SELECT RAISE(ABORT, 'an issued certificate is never changed'); END;
CREATE TRIGGER certificates_are_never_deleted BEFORE DELETE ON certificates
BEGIN SELECT RAISE(ABORT, 'an issued certificate is never deleted'); END;
CREATE TRIGGER certificate_weights_are_never_changed BEFORE UPDATE ON certificate_weights
BEGIN SELECT RAISE(ABORT, 'an issued certificate is never changed'); END;
CREATE TRIGGER certificate_weights_are_never_deleted BEFORE DELETE ON certificate_weights
BEGIN SELECT RAISE(ABORT, 'an issued certificate is never deleted'); END;
