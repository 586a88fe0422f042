\echo Use "ALTER EXTENSION tide UPDATE TO '1.1'" to load this file. \quit

-- The planner puts calls of these functions into queries that never named them.
-- Where default privileges withhold EXECUTE from PUBLIC, creating an index would
-- make such queries fail.  The functions look at nothing but their arguments.

GRANT EXECUTE ON FUNCTION
	tide_where(regtype, text, "any"),
	tide_either(tide_condition, tide_condition),
	tide_satisfies(anyrange, tide_condition)
TO PUBLIC;
