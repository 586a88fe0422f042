-- The wording of the errors that a user is most likely to meet.
SET datestyle = ISO;
SET timezone = 'UTC';
CREATE TABLE log (entity int, during tstzrange, steps int4range);

CREATE INDEX ON log USING tide (entity);
CREATE INDEX ON log USING tide (numrange(entity, NULL)) WITH (iet = strict);
CREATE INDEX ON log USING tide (during) WITH (iet = sometimes);
CREATE INDEX ON log USING tide (during) WITH (top_key = start);
CREATE INDEX ON log USING ceb (during) WITH (split = paper);
CREATE INDEX ON log USING tide (during) WITH (iet = strict, iet_slack = '-5 min');
CREATE INDEX ON log USING tide (steps) WITH (iet = strict, iet_slack = '5 min');
DROP INDEX log_steps_idx;

CREATE INDEX log_idx ON log USING tide (during) WITH (iet = strict, iet_slack = '5 min');
INSERT INTO log VALUES (1, '[2024-05-01 11:00, 2024-05-01 12:00)');
INSERT INTO log VALUES (2, '[2024-05-01 11:00, 2024-05-01 11:55)');
INSERT INTO log VALUES (3, '[2024-05-01 11:00, 2024-05-01 11:54)');

ALTER TABLE log ADD EXCLUDE USING ceb (entity WITH =, during WITH &&);
INSERT INTO log VALUES (1, '[2024-05-01 11:59, 2024-05-01 13:00)');

SELECT tide_stats('log');
SELECT tide_compact('log_idx');

DROP TABLE log;
