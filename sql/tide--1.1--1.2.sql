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

-- A start and an end column of the types that are mapped

DO $$
DECLARE
	method text;
	t record;
BEGIN
	FOR t IN
		SELECT *
		FROM (VALUES ('float4'), ('float8'), ('numeric'), ('money'), ('time'), ('timetz'), ('interval'),
					 ('inet')) AS t (name)
	LOOP
		EXECUTE pg_catalog.format(
			'CREATE FUNCTION tide_admits(%1$s, tide_condition) RETURNS boolean
				AS ''MODULE_PATHNAME'' LANGUAGE C IMMUTABLE PARALLEL SAFE;
			COMMENT ON FUNCTION tide_admits(%1$s, tide_condition) IS ''implementation of the @@ operator'';
			GRANT EXECUTE ON FUNCTION tide_admits(%1$s, tide_condition) TO PUBLIC;
			CREATE OPERATOR @@ (LEFTARG = %1$s, RIGHTARG = tide_condition, FUNCTION = tide_admits,
				RESTRICT = tide_condition_sel);
			COMMENT ON OPERATOR @@ (%1$s, tide_condition) IS ''hands a derived condition to an index on two columns''',
			t.name);

		FOREACH method IN ARRAY ARRAY['tide', 'ceb'] LOOP
			EXECUTE pg_catalog.format(
				'ALTER OPERATOR FAMILY %2$s_ops USING %1$s ADD
					OPERATOR 26 < (%2$s, %2$s), OPERATOR 27 <= (%2$s, %2$s),
					OPERATOR 28 >= (%2$s, %2$s), OPERATOR 29 > (%2$s, %2$s),
					OPERATOR 30 @@ (%2$s, tide_condition),
					FUNCTION 1 (%2$s, %2$s) tide_where(regtype, text, "any"),
					FUNCTION 2 (%2$s, %2$s) tide_either(tide_condition, tide_condition),
					FUNCTION 3 (%2$s, %2$s) tide_both(tide_condition, tide_condition),
					FUNCTION 5 (%2$s, %2$s) tide_test(tide_condition, "any");
				COMMENT ON OPERATOR CLASS %2$s_ops USING %1$s IS ''key, start or end column of type %2$s'';
				COMMENT ON OPERATOR FAMILY %2$s_ops USING %1$s IS ''%2$s columns''',
				method, t.name);
		END LOOP;
	END LOOP;

	FOREACH method IN ARRAY ARRAY['tide', 'ceb'] LOOP
		-- A literal beside a float4 is a float8.  There is no "=", which a key would have to answer too.
		FOR t IN SELECT * FROM (VALUES ('float4', 'float8'), ('float8', 'float4')) AS t (name, other) LOOP
			EXECUTE pg_catalog.format(
				'ALTER OPERATOR FAMILY %2$s_ops USING %1$s ADD
					OPERATOR 26 < (%2$s, %3$s), OPERATOR 27 <= (%2$s, %3$s),
					OPERATOR 28 >= (%2$s, %3$s), OPERATOR 29 > (%2$s, %3$s)',
				method, t.name, t.other);
		END LOOP;
	END LOOP;
END
$$;
