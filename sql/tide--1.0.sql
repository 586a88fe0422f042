\echo Use "CREATE EXTENSION tide" to load this file. \quit

-- Access methods

CREATE FUNCTION tide_handler(internal) RETURNS index_am_handler
	AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION tide_handler IS 'handler of the tide access method';

CREATE FUNCTION ceb_handler(internal) RETURNS index_am_handler
	AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION ceb_handler IS 'handler of the ceb access method';

CREATE ACCESS METHOD tide TYPE INDEX HANDLER tide_handler;
COMMENT ON ACCESS METHOD tide IS 'index of ranges by duration and end';

CREATE ACCESS METHOD ceb TYPE INDEX HANDLER ceb_handler;
COMMENT ON ACCESS METHOD ceb IS 'index of ranges by centre and end';

-- Conditions that the planner derives from other spellings, such as
-- upper(r) < x.  They show in EXPLAIN and are not meant to be written by hand.

CREATE TYPE tide_condition;

CREATE FUNCTION tide_condition_in(cstring) RETURNS tide_condition
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION tide_condition_in IS 'input of tide_condition, which is always refused';

CREATE FUNCTION tide_condition_out(tide_condition) RETURNS cstring
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION tide_condition_out IS 'output of tide_condition';

CREATE TYPE tide_condition (
	INPUT = tide_condition_in, OUTPUT = tide_condition_out,
	INTERNALLENGTH = VARIABLE, ALIGNMENT = double, STORAGE = plain);
COMMENT ON TYPE tide_condition IS 'index condition derived by the planner';

CREATE FUNCTION tide_where(range_type regtype, test text, value "any") RETURNS tide_condition
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE;
COMMENT ON FUNCTION tide_where IS 'derived condition on one property of a range';

CREATE FUNCTION tide_either(tide_condition, tide_condition) RETURNS tide_condition
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION tide_either IS 'union of two derived conditions';

CREATE FUNCTION tide_satisfies(anyrange, tide_condition) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION tide_satisfies IS 'implementation of the @@ operator';

CREATE FUNCTION tide_condition_sel(internal, oid, internal, integer) RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION tide_condition_sel IS 'restriction selectivity of a derived condition';

CREATE OPERATOR @@ (
	LEFTARG = anyrange, RIGHTARG = tide_condition,
	FUNCTION = tide_satisfies, RESTRICT = tide_condition_sel);
COMMENT ON OPERATOR @@ (anyrange, tide_condition) IS 'range satisfies a derived condition';

-- Duration operators: five comparisons, for five range types, in both orders

CREATE FUNCTION tide_duration_sel(internal, oid, internal, integer) RETURNS float8
	AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION tide_duration_sel IS 'restriction selectivity of the duration operators';

DO $$
DECLARE
	o record;
BEGIN
	FOR o IN
		SELECT c.*, s.*
		FROM (VALUES ('tsrange', 'interval'), ('tstzrange', 'interval'), ('daterange', 'int8'),
					 ('int4range', 'int8'), ('int8range', 'int8')) AS t (range_type, length_type),
			 (VALUES ('#<', 'lt', '#>', 'scalarltjoinsel', 'less than'),
					 ('#<=', 'le', '#>=', 'scalarlejoinsel', 'at most'),
					 ('#=', 'eq', '#=', 'eqjoinsel', 'equal to'),
					 ('#>=', 'ge', '#<=', 'scalargejoinsel', 'at least'),
					 ('#>', 'gt', '#<', 'scalargtjoinsel', 'more than'))
				 AS c (name, suffix, commutator, join_estimator, words),
			 LATERAL (VALUES ('tide_duration_', range_type, length_type, 'duration is %s a length'),
							 ('tide_length_', length_type, range_type, 'length is %s a duration'))
				 AS s (prefix, left_type, right_type, description)
	LOOP
		EXECUTE pg_catalog.format(
			'CREATE FUNCTION %1$s%2$s(%3$s, %4$s) RETURNS boolean
				AS ''MODULE_PATHNAME'' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
			COMMENT ON FUNCTION %1$s%2$s(%3$s, %4$s) IS ''implementation of the %5$s operator'';
			CREATE OPERATOR %5$s (LEFTARG = %3$s, RIGHTARG = %4$s, FUNCTION = %1$s%2$s,
				COMMUTATOR = %6$s, RESTRICT = tide_duration_sel, JOIN = %7$s);
			COMMENT ON OPERATOR %5$s (%3$s, %4$s) IS %8$L',
			o.prefix, o.suffix, o.left_type, o.right_type, o.name, o.commutator,
			o.join_estimator, pg_catalog.format(o.description, o.words));
	END LOOP;
END
$$;

-- Operator classes, the same for both methods.  src/access/strategy.h names
-- the strategy and function numbers.

DO $$
DECLARE
	method text;
	t record;
BEGIN
	FOREACH method IN ARRAY ARRAY['tide', 'ceb'] LOOP
		FOR t IN
			SELECT *
			FROM (VALUES ('tsrange', 'interval'), ('tstzrange', 'interval'), ('daterange', 'int8'),
						 ('int4range', 'int8'), ('int8range', 'int8')) AS t (name, length_type)
		LOOP
			EXECUTE pg_catalog.format(
				'CREATE OPERATOR CLASS %2$s_ops DEFAULT FOR TYPE %2$s USING %1$s AS
					OPERATOR 1 << (anyrange, anyrange),
					OPERATOR 2 &< (anyrange, anyrange),
					OPERATOR 3 && (anyrange, anyrange),
					OPERATOR 4 &> (anyrange, anyrange),
					OPERATOR 5 >> (anyrange, anyrange),
					OPERATOR 6 -|- (anyrange, anyrange),
					OPERATOR 7 @> (anyrange, anyrange),
					OPERATOR 8 <@ (anyrange, anyrange),
					OPERATOR 9 = (anyrange, anyrange),
					OPERATOR 10 @> (anyrange, anyelement),
					OPERATOR 11 << (anyrange, anymultirange),
					OPERATOR 12 &< (anyrange, anymultirange),
					OPERATOR 13 && (anyrange, anymultirange),
					OPERATOR 14 &> (anyrange, anymultirange),
					OPERATOR 15 >> (anyrange, anymultirange),
					OPERATOR 16 -|- (anyrange, anymultirange),
					OPERATOR 17 @> (anyrange, anymultirange),
					OPERATOR 18 <@ (anyrange, anymultirange),
					OPERATOR 21 #< (%2$s, %3$s),
					OPERATOR 22 #<= (%2$s, %3$s),
					OPERATOR 23 #= (%2$s, %3$s),
					OPERATOR 24 #>= (%2$s, %3$s),
					OPERATOR 25 #> (%2$s, %3$s),
					OPERATOR 30 @@ (anyrange, tide_condition),
					FUNCTION 1 tide_where(regtype, text, "any"),
					FUNCTION 2 tide_either(tide_condition, tide_condition);
				COMMENT ON OPERATOR CLASS %2$s_ops USING %1$s IS ''range column of type %2$s'';
				COMMENT ON OPERATOR FAMILY %2$s_ops USING %1$s IS ''range column of type %2$s''',
				method, t.name, t.length_type);
		END LOOP;

		FOR t IN
			SELECT *
			FROM (VALUES ('integer'), ('date'), ('uuid'), ('text')) AS t (family)
		LOOP
			EXECUTE pg_catalog.format(
				'CREATE OPERATOR FAMILY %2$s_ops USING %1$s;
				COMMENT ON OPERATOR FAMILY %2$s_ops USING %1$s IS ''%2$s key columns''',
				method, t.family);
		END LOOP;

		FOR t IN
			SELECT *
			FROM (VALUES ('int2', 'integer'), ('int4', 'integer'), ('int8', 'integer'),
						 ('date', 'date'), ('uuid', 'uuid'), ('text', 'text')) AS t (name, family)
		LOOP
			EXECUTE pg_catalog.format(
				'CREATE OPERATOR CLASS %2$s_ops DEFAULT FOR TYPE %2$s USING %1$s FAMILY %3$s_ops AS
					OPERATOR 9 =;
				COMMENT ON OPERATOR CLASS %2$s_ops USING %1$s IS ''key column of type %2$s''',
				method, t.name, t.family);
		END LOOP;

		EXECUTE pg_catalog.format(
			'ALTER OPERATOR FAMILY integer_ops USING %s ADD
				OPERATOR 9 = (int2, int4), OPERATOR 9 = (int2, int8),
				OPERATOR 9 = (int4, int2), OPERATOR 9 = (int4, int8),
				OPERATOR 9 = (int8, int2), OPERATOR 9 = (int8, int4)',
			method);
	END LOOP;
END
$$;

-- Inspection and maintenance

CREATE FUNCTION tide_stats(index regclass,
	OUT method text, OUT policy text, OUT format_version integer,
	OUT size_bytes bigint, OUT pages bigint, OUT free_pages bigint,
	OUT rows bigint, OUT bytes_per_row float8,
	OUT trees bigint, OUT height integer, OUT top_height integer,
	OUT leaves bigint, OUT branches bigint, OUT top_nodes bigint,
	OUT sealed_share float8, OUT late_rows bigint)
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION tide_stats IS 'size and shape of a tide or ceb index';

CREATE FUNCTION tide_trees(index regclass,
	OUT tree bigint, OUT kind text, OUT root bigint,
	OUT top_min numeric, OUT top_max numeric,
	OUT height integer, OUT nodes bigint, OUT leaves bigint, OUT compacted boolean,
	OUT rows bigint, OUT sealed boolean,
	OUT min_start numeric, OUT max_start numeric, OUT min_end numeric, OUT max_end numeric,
	OUT min_duration numeric, OUT max_duration numeric)
	RETURNS SETOF record
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED ROWS 10;
COMMENT ON FUNCTION tide_trees IS 'bottom trees of a tide or ceb index';

CREATE FUNCTION tide_nodes(index regclass,
	OUT tree bigint, OUT kind text, OUT block bigint, OUT parent bigint,
	OUT level integer, OUT free_bytes integer,
	OUT rows bigint, OUT sealed boolean,
	OUT min_start numeric, OUT max_start numeric, OUT min_end numeric, OUT max_end numeric,
	OUT min_duration numeric, OUT max_duration numeric)
	RETURNS SETOF record
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION tide_nodes IS 'nodes of a tide or ceb index, with their bounds';

CREATE FUNCTION tide_verify(index regclass, check_heap boolean DEFAULT true) RETURNS void
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION tide_verify IS 'raise an error if a tide or ceb index is corrupted';

CREATE FUNCTION tide_compact(index regclass) RETURNS bigint
	AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION tide_compact IS 'merge the finished bottom trees of a ceb index';
