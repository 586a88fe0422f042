\echo Use "ALTER EXTENSION tide UPDATE TO '1.2'" to load this file. \quit

-- Carried columns

CREATE FUNCTION tide_column_stats(index regclass,
	OUT name text, OUT size_bytes bigint, OUT bytes_per_row float8,
	OUT left_in_table bigint, OUT summed boolean)
	RETURNS SETOF record
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED ROWS 4;
COMMENT ON FUNCTION tide_column_stats(regclass) IS 'what the INCLUDE columns of a tide or ceb index cost';

CREATE FUNCTION tide_test(tide_condition, "any") RETURNS tide_condition
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION tide_test(tide_condition, "any") IS 'derived condition on an INCLUDE column';
GRANT EXECUTE ON FUNCTION tide_test(tide_condition, "any") TO PUBLIC;

DO $$
DECLARE
	method text;
	t record;
BEGIN
	FOREACH method IN ARRAY ARRAY['tide', 'ceb'] LOOP
		EXECUTE pg_catalog.format(
			'ALTER OPERATOR FAMILY range_ops USING %1$s ADD
				OPERATOR 30 @@ (anyrange, tide_condition),
				FUNCTION 5 (anyrange, anyrange) tide_test(tide_condition, "any")',
			method);
		FOR t IN
			SELECT *
			FROM (VALUES ('tsrange', 'tsrange'), ('tstzrange', 'tstzrange'), ('daterange', 'daterange'),
						 ('int4range', 'int4range'), ('int8range', 'int8range'),
						 ('int2', 'integer'), ('int4', 'integer'), ('int8', 'integer'), ('date', 'date'),
						 ('timestamp', 'timestamp'), ('timestamptz', 'timestamptz')) AS t (name, family)
		LOOP
			EXECUTE pg_catalog.format(
				'ALTER OPERATOR FAMILY %3$s_ops USING %1$s ADD
					FUNCTION 5 (%2$s, %2$s) tide_test(tide_condition, "any")',
				method, t.name, t.family);
		END LOOP;
	END LOOP;
END
$$;
