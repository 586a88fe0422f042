\echo Use "ALTER EXTENSION tide UPDATE TO '1.1'" to load this file. \quit

-- The extension is trusted: this runs as a superuser, in a schema where another
-- user may have put anything.  So functions are named with their exact argument
-- types, and expressions qualify each function and operator with pg_catalog.

-- The planner puts calls of these functions into queries that never named them.
-- Where default privileges withhold EXECUTE from PUBLIC, creating an index would
-- make such queries fail.  The functions look at nothing but their arguments.

GRANT EXECUTE ON FUNCTION
	tide_where(regtype, text, "any"),
	tide_either(tide_condition, tide_condition),
	tide_satisfies(anyrange, tide_condition)
TO PUBLIC;

-- More conditions that the planner makes

CREATE FUNCTION tide_both(tide_condition, tide_condition) RETURNS tide_condition
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION tide_both(tide_condition, tide_condition) IS 'intersection of two derived conditions';
GRANT EXECUTE ON FUNCTION tide_both(tide_condition, tide_condition) TO PUBLIC;

CREATE FUNCTION tide_order(sort_key text, rows_wanted integer) RETURNS tide_condition
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION tide_order(text, integer) IS 'derived condition of all rows, which asks a scan for an order';
GRANT EXECUTE ON FUNCTION tide_order(text, integer) TO PUBLIC;

-- Indexes on a start column and an end column

DO $$
DECLARE
	method text;
	t record;
	o record;
BEGIN
	FOR t IN
		SELECT * FROM (VALUES ('int2'), ('int4'), ('int8'), ('date'), ('timestamp'), ('timestamptz')) AS t (name)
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
	END LOOP;

	FOREACH method IN ARRAY ARRAY['tide', 'ceb'] LOOP
		FOR t IN
			SELECT *
			FROM (VALUES ('tsrange'), ('tstzrange'), ('daterange'), ('int4range'), ('int8range')) AS t (name)
		LOOP
			EXECUTE pg_catalog.format(
				'ALTER OPERATOR FAMILY %2$s_ops USING %1$s ADD
					FUNCTION 3 (%2$s, %2$s) tide_both(tide_condition, tide_condition),
					FUNCTION 4 (%2$s, %2$s) tide_order(text, integer)',
				method, t.name);
		END LOOP;

		FOR t IN SELECT * FROM (VALUES ('timestamp'), ('timestamptz')) AS t (name) LOOP
			EXECUTE pg_catalog.format(
				'CREATE OPERATOR CLASS %2$s_ops DEFAULT FOR TYPE %2$s USING %1$s AS OPERATOR 9 =;
				COMMENT ON OPERATOR CLASS %2$s_ops USING %1$s IS ''key, start or end column of type %2$s'';
				COMMENT ON OPERATOR FAMILY %2$s_ops USING %1$s IS ''%2$s columns''',
				method, t.name);
		END LOOP;

		-- Each type can be compared with those that btree compares it with.
		FOR t IN
			SELECT *
			FROM (VALUES ('int2', 'integer', true), ('int4', 'integer', true), ('int8', 'integer', true),
						 ('date', 'date', false), ('timestamp', 'timestamp', false),
						 ('timestamptz', 'timestamptz', false)) AS t (name, family, is_integer)
		LOOP
			EXECUTE pg_catalog.format(
				'ALTER OPERATOR FAMILY %3$s_ops USING %1$s ADD
					OPERATOR 30 @@ (%2$s, tide_condition),
					FUNCTION 1 (%2$s, %2$s) tide_where(regtype, text, "any"),
					FUNCTION 2 (%2$s, %2$s) tide_either(tide_condition, tide_condition),
					FUNCTION 3 (%2$s, %2$s) tide_both(tide_condition, tide_condition),
					FUNCTION 4 (%2$s, %2$s) tide_order(text, integer);
				COMMENT ON OPERATOR CLASS %2$s_ops USING %1$s IS ''key, start or end column of type %2$s''',
				method, t.name, t.family);

			FOR o IN
				SELECT *
				FROM (VALUES ('int2', true), ('int4', true), ('int8', true), ('date', false),
							 ('timestamp', false), ('timestamptz', false)) AS o (name, is_integer)
				WHERE is_integer OPERATOR(pg_catalog.=) t.is_integer
			LOOP
				EXECUTE pg_catalog.format(
					'ALTER OPERATOR FAMILY %3$s_ops USING %1$s ADD
						OPERATOR 26 < (%2$s, %4$s), OPERATOR 27 <= (%2$s, %4$s),
						OPERATOR 28 >= (%2$s, %4$s), OPERATOR 29 > (%2$s, %4$s)',
					method, t.name, t.family, o.name);
				IF NOT t.is_integer AND o.name OPERATOR(pg_catalog.<>) t.name THEN
					EXECUTE pg_catalog.format(
						'ALTER OPERATOR FAMILY %3$s_ops USING %1$s ADD OPERATOR 9 = (%2$s, %4$s)',
						method, t.name, t.family, o.name);
				END IF;
			END LOOP;
		END LOOP;
	END LOOP;
END
$$;

-- The greatest number of ranges that share a point

CREATE FUNCTION tide_peak_step(internal, anyrange) RETURNS internal
	AS 'MODULE_PATHNAME', 'tide_peak_range_step' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 4;
COMMENT ON FUNCTION tide_peak_step(internal, anyrange) IS 'transition function of tide_peak';

CREATE FUNCTION tide_peak_step(internal, anycompatible, anycompatible) RETURNS internal
	AS 'MODULE_PATHNAME', 'tide_peak_pair_step' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 4;
COMMENT ON FUNCTION tide_peak_step(internal, anycompatible, anycompatible) IS 'transition function of tide_peak';

CREATE FUNCTION tide_peak_final(internal) RETURNS bigint
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION tide_peak_final(internal) IS 'final function of tide_peak';

-- SSPACE is what a group may keep beyond the allowance that all groups share:
-- its header, and a kilobyte each of starts and of ends.
CREATE AGGREGATE tide_peak(anyrange) (
	SFUNC = tide_peak_step, STYPE = internal, SSPACE = 2304, FINALFUNC = tide_peak_final, PARALLEL = SAFE);
COMMENT ON AGGREGATE tide_peak(anyrange) IS 'greatest number of ranges that share a point';

CREATE AGGREGATE tide_peak(anycompatible, anycompatible) (
	SFUNC = tide_peak_step, STYPE = internal, SSPACE = 2304, FINALFUNC = tide_peak_final, PARALLEL = SAFE);
COMMENT ON AGGREGATE tide_peak(anycompatible, anycompatible) IS
	'greatest number of half-open pairs of a start and an end that share a point';

-- Keys of other types, "<>" on all keys, and ranges of any other type

DO $$
DECLARE
	method text;
	t record;
BEGIN
	FOREACH method IN ARRAY ARRAY['tide', 'ceb'] LOOP
		FOR t IN
			SELECT *
			FROM (VALUES ('bool'), ('oid'), ('anyenum'), ('money'), ('time'), ('timetz'), ('interval'),
						 ('float4'), ('float8'), ('numeric'), ('bpchar'), ('bytea'), ('bit'), ('varbit'),
						 ('inet'), ('macaddr'), ('macaddr8')) AS t (name)
		LOOP
			EXECUTE pg_catalog.format(
				'CREATE OPERATOR CLASS %2$s_ops DEFAULT FOR TYPE pg_catalog.%2$I USING %1$s AS
					OPERATOR 9 =, OPERATOR 19 <>;
				COMMENT ON OPERATOR CLASS %2$s_ops USING %1$s IS ''key column of type %2$s'';
				COMMENT ON OPERATOR FAMILY %2$s_ops USING %1$s IS ''%2$s key columns''',
				method, t.name);
		END LOOP;

		FOR t IN
			SELECT *
			FROM (VALUES ('int2', 'integer'), ('int4', 'integer'), ('int8', 'integer'), ('date', 'date'),
						 ('timestamp', 'timestamp'), ('timestamptz', 'timestamptz'), ('uuid', 'uuid'),
						 ('text', 'text')) AS t (name, family)
		LOOP
			EXECUTE pg_catalog.format(
				'ALTER OPERATOR FAMILY %3$s_ops USING %1$s ADD OPERATOR 19 <> (%2$s, %2$s)',
				method, t.name, t.family);
		END LOOP;

		EXECUTE pg_catalog.format(
			'CREATE OPERATOR CLASS range_ops DEFAULT FOR TYPE anyrange USING %1$s AS
				OPERATOR 1 <<, OPERATOR 2 &<, OPERATOR 3 &&, OPERATOR 4 &>, OPERATOR 5 >>,
				OPERATOR 6 -|-, OPERATOR 7 @>, OPERATOR 8 <@, OPERATOR 9 =,
				OPERATOR 10 @> (anyrange, anyelement),
				OPERATOR 11 << (anyrange, anymultirange),
				OPERATOR 12 &< (anyrange, anymultirange),
				OPERATOR 13 && (anyrange, anymultirange),
				OPERATOR 14 &> (anyrange, anymultirange),
				OPERATOR 15 >> (anyrange, anymultirange),
				OPERATOR 16 -|- (anyrange, anymultirange),
				OPERATOR 17 @> (anyrange, anymultirange),
				OPERATOR 18 <@ (anyrange, anymultirange);
			COMMENT ON OPERATOR CLASS range_ops USING %1$s IS ''range column of any other type'';
			COMMENT ON OPERATOR FAMILY range_ops USING %1$s IS ''range columns of any other type''',
			method);
	END LOOP;
END
$$;
