-- The index in docs/corner-space.svg.  After this script:
--   make draw INDEX=trips_during_idx QUERY='[2024-05-03 06:00, 2024-05-04 18:00)' OUT=docs/corner-space.svg
CREATE EXTENSION IF NOT EXISTS tide;
SELECT setseed(0);

-- Log-normal durations, with a median of 20 minutes.
CREATE TABLE trips AS
SELECT tsrange(t - round(1200 * exp(1.3 * sqrt(-2 * ln(1 - random())) * cos(2 * pi() * random())))
				   * interval '1 s', t, '[]') AS during
FROM generate_series(timestamp '2024-05-01', '2024-05-07', '2 s') t;
CREATE INDEX ON trips USING tide (during);
