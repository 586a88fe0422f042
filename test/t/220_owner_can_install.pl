#!/usr/bin/perl
# The extension is trusted: a database's owner can create, update, dump and
# restore it.  Its scripts then run as a superuser, so nothing that the owner
# has put in the target schema may be called by them or end up in their objects.
use strict;
use warnings;

use PostgreSQL::Test::Utils;
use Test::More;
use Tide::Node;

my $node = Tide::Node->launch('main');
$node->sql('CREATE ROLE keeper LOGIN', 'CREATE ROLE guest LOGIN',
	map { "CREATE DATABASE $_ OWNER keeper" } qw(original restored planted occupied));

sub as_owner
{
	my ($database, @statements) = @_;
	return $node->safe_psql($database, join(";\n", @statements), extra_params => [ '-U', 'keeper' ]);
}

sub error_of
{
	my ($user, $database, $statements) = @_;
	my (undef, undef, $error) = $node->psql($database, $statements, extra_params => [ '-U', $user ]);
	return $error;
}

# Namesakes of the types, functions and operators that the scripts use.  The
# functions and the domains raise an error if they are ever evaluated.
my $decoys = <<'END';
CREATE TABLE types AS
SELECT unnest('{bool,int2,int4,int8,date,timestamp,timestamptz,interval,text,uuid,oid,numeric,float8,bytea,inet,
	tsrange,tstzrange,daterange,int4range,int8range}'::regtype[]);
CREATE FUNCTION comparable(l regtype, r regtype) RETURNS boolean
RETURN l = r OR ARRAY[l, r] <@ '{int2,int4,int8}' OR ARRAY[l, r] <@ '{date,timestamp,timestamptz}';
CREATE FUNCTION trap() RETURNS boolean LANGUAGE plpgsql AS $$BEGIN RAISE 'a decoy ran as %', current_user; END$$;
SELECT pg_catalog.format('CREATE FUNCTION public.format(text%s) RETURNS text RETURN trap()::text', repeat(', text', n))
FROM generate_series(1, 8) n \gexec
SELECT pg_catalog.format('CREATE FUNCTION decoy(%s, %s) RETURNS boolean RETURN trap()', l, r)
FROM types l (l), types r (r) WHERE comparable(l, r) \gexec
CREATE FUNCTION decoy(anyrange, anyrange) RETURNS boolean LANGUAGE sql AS 'SELECT trap()';
SELECT pg_catalog.format('CREATE OPERATOR public.%s (LEFTARG = %s, RIGHTARG = %s, FUNCTION = decoy)',
	name, proargtypes[0]::regtype, proargtypes[1]::regtype)
FROM pg_proc, unnest('{=,<>,<,<=,>=,>,<<,&<,&&,&>,>>,-|-,@>,<@,@@}'::text[]) name WHERE proname = 'decoy' \gexec
SELECT pg_catalog.format('CREATE DOMAIN %s.%I AS pg_catalog.text CHECK (public.trap())', schema, typname)
FROM pg_type, unnest('{public,pg_temp}'::text[]) schema
WHERE oid IN (TABLE types) OR typname IN ('record', 'regtype', 'regclass', 'anyrange', 'internal') \gexec
END

# Built-in objects have no entries in pg_depend, so whatever is referred to and
# is not part of the extension shows here.
my $captured = <<'END';
WITH RECURSIVE parts (classid, objid) AS (
	SELECT tableoid, oid FROM pg_extension WHERE extname = 'tide'
	UNION
	SELECT d.classid, d.objid FROM pg_depend d JOIN parts p ON (d.refclassid, d.refobjid) = (p.classid, p.objid))
SELECT DISTINCT pg_describe_object(refclassid, refobjid, 0)
FROM pg_depend JOIN parts USING (classid, objid)
WHERE (refclassid, refobjid) NOT IN (TABLE parts) AND refclassid <> 'pg_namespace'::regclass
END

like(error_of('guest', 'original', 'CREATE EXTENSION tide'), qr/permission denied to create extension/,
	'it takes the CREATE right on the database');

as_owner(
	'original', 'CREATE EXTENSION tide',
	'CREATE TABLE stays AS SELECT i AS room, int4range(i, i + 10) AS during FROM generate_series(1, 1000) i',
	'ALTER TABLE stays ADD CONSTRAINT by_tide EXCLUDE USING tide (room WITH =, during WITH &&)',
	'CREATE INDEX by_ceb ON stays USING ceb (during)');
my $dump = $node->basedir . '/original.dump';
$node->command_ok([ qw(pg_dump -U keeper -Fc -f), $dump, 'original' ], 'the owner dumps');
$node->command_ok([ qw(pg_restore -U keeper --exit-on-error -d restored), $dump ], 'the owner restores');

my $query = 'SELECT sum(room) FROM stays WHERE upper(during) < 500';
like(as_owner('restored', 'SET enable_seqscan = off', "EXPLAIN $query"), qr/by_(tide|ceb)/, 'a restored index is used');
is( as_owner('restored', 'SET enable_seqscan = off', $query),
	as_owner('original', 'DROP EXTENSION tide CASCADE', $query),
	'and answers as the table does once the owner has dropped the extension');

as_owner('planted', $decoys, 'CREATE EXTENSION tide');
is($node->safe_psql('planted', $captured), '', 'creating the extension captures no decoy');

# An update also meets overloads of the extension's own functions.
my @earlier = split /\n/, $node->sql(
	q{SELECT version FROM pg_available_extension_versions JOIN pg_available_extensions USING (name)
	  WHERE name = 'tide' AND version <> default_version ORDER BY 1});
cmp_ok(scalar @earlier, '>=', 2, 'there are earlier versions to update from');
for my $version (@earlier)
{
	$node->sql(qq{CREATE DATABASE "from_$version" OWNER keeper});
	as_owner(
		"from_$version",
		"CREATE EXTENSION tide VERSION '$version'",
		(   map { "CREATE FUNCTION tide_$_(text, text) RETURNS text RETURN ''" }
			  qw(where either satisfies both order admits peak peak_step peak_final condition_sel)),
		$decoys,
		'CREATE TYPE pg_temp.tide_condition AS ()',
		'ALTER EXTENSION tide UPDATE');
	is($node->safe_psql("from_$version", $captured), '', "nor does updating it from $version");
}

# An object in the very place of one of the extension's is not adopted.
my %occupants = (
	function => q{CREATE FUNCTION tide_compact(regclass) RETURNS bigint RETURN 0},
	type => 'CREATE TYPE tide_condition AS ()',
	operator => 'CREATE OPERATOR #> (LEFTARG = interval, RIGHTARG = tsrange, FUNCTION = decoy)',
	'shell operator' => 'CREATE OPERATOR ### (LEFTARG = interval, RIGHTARG = tsrange, FUNCTION = decoy, COMMUTATOR = #<)',
	'shell of a commutator' => 'CREATE OPERATOR ### (LEFTARG = interval, RIGHTARG = tsrange, FUNCTION = decoy, NEGATOR = #>)');
as_owner('occupied', 'CREATE FUNCTION decoy(interval, tsrange) RETURNS boolean RETURN true');
for my $kind (sort keys %occupants)
{
	like(
		error_of('keeper', 'occupied', "BEGIN; $occupants{$kind}; CREATE EXTENSION tide"),
		qr/already exists|is not a member of extension|must be owner of operator/,
		"an existing $kind stops the script");
}

$node->finish;
done_testing();
