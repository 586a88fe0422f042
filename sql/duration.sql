-- The duration operators compare upper(r) - lower(r) with a length.
SET datestyle = ISO;

SELECT r, r #< 4 AS "#<", r #<= 4 AS "#<=", r #= 4 AS "#=", r #>= 4 AS "#>=", r #> 4 AS "#>", 4 #< r AS commuted
FROM unnest('{"[1,4)", "[1,5)", "[1,5]", "[1,)", "(,5)", empty, NULL}'::int4range[]) AS r;

-- Brackets do not change a continuous range's length, and an infinite bound outlasts any length.
SELECT r, r #= interval '1 day' AS one_day, r #> interval '1000000 years' AS endless
FROM unnest('{"[2024-01-01,2024-01-02)", "[2024-01-01,2024-01-02]", "(2024-01-01,2024-01-02)",
			  "[2024-01-01,infinity)", "[-infinity,2024-01-01)", "[2024-01-01,)"}'::tsrange[]) AS r;

-- As in any comparison of intervals, a day is 24 hours and a month 30 days.
SET timezone = 'Europe/Berlin';
SELECT tstzrange('2024-03-31', '2024-04-01') #= interval '23 hours' AS short_day,
	   tsrange('2024-01-01', '2024-02-01') #> interval '1 month' AS long_month,
	   daterange('2024-02-01', '2024-03-01') #= 29 AS leap_month;

-- Subtraction would overflow on these.
SELECT int4range(-2147483648, 2147483647) #= 4294967295 AS int4,
	   int8range(-9223372036854775808, 9223372036854775807) #> 9223372036854775807 AS int8,
	   tsrange('4714-11-24 BC', '294276-12-31') #= interval '109203527 days' AS timestamp;
