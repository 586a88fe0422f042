#!/usr/bin/perl
# A dump restores indexes, their options and exclusion constraints, with the
# extension in a schema that is on no search path.
use strict;
use warnings;

use FindBin;
use lib $FindBin::RealBin;

use Test::More;
use Tide::Node;
use Trips qw(trips trips_ok);

my @methods = qw(tide ceb);
my %options = (tide => 'split = paper', ceb => 'top_key = start');
my $node = Tide::Node->launch('dump');
my $dump = $node->basedir . '/dump';
my $definitions = q{SET search_path = ''; SELECT indexdef FROM pg_indexes WHERE schemaname = 'app' ORDER BY 1};

$node->sql('CREATE DATABASE original');
$node->safe_psql('original', 'CREATE SCHEMA "Odd Ext"; CREATE EXTENSION tide SCHEMA "Odd Ext"; CREATE SCHEMA app');
$node->safe_psql('original', <<"SQL") for @methods;
CREATE TABLE app.trips_$_ AS ${\ trips(1, 15000) } ORDER BY id / 500 DESC, id;
CREATE INDEX by_$_ ON app.trips_$_ USING $_ (during) WITH (iet = strict, iet_slack = '5 min', $options{$_});
CREATE TABLE app.rooms_$_ (room text, during daterange, EXCLUDE USING $_ (room WITH =, during WITH &&) WITH (node_capacity = 9));
INSERT INTO app.rooms_$_ VALUES ('a', '[2024-01-01, 2024-02-01)'), ('b', '[2024-01-01,)');
CREATE INDEX long_$_ ON app.rooms_$_ USING $_ (during) WHERE during OPERATOR("Odd Ext".#>) 7;
SQL
$node->command_ok([ 'pg_dump', '--format=custom', "--file=$dump", 'original' ], 'pg_dump');

$node->sql('DROP EXTENSION tide', 'ALTER DATABASE postgres SET search_path = app, "Odd Ext"');
my @restore = ('pg_restore', '--exit-on-error', '--dbname=postgres', $dump);
$node->command_ok([ @restore, '--jobs=2' ], 'pg_restore');
$node->sql('VACUUM ANALYZE');
is($node->sql($definitions), $node->safe_psql('original', $definitions), 'the definitions are the same');
like($node->sql($definitions), qr/iet=strict, iet_slack='5 min', \Q$_\E/, "with $_") for qw(split=paper top_key=start);

my $session = $node->session;
for my $method (@methods)
{
	trips_ok($node, "trips_$method", ["by_$method"], "restored $method");
	$session->begin("INSERT INTO trips_$method " . trips(5, 5));
	is($session->outcome, '23514', "$method is still strict");
	$session->begin("INSERT INTO rooms_$method VALUES ('b', '[2030-01-01,)')");
	is($session->outcome, '23P01', "$method still excludes");
}
$session->quit;

$node->sql('TRUNCATE trips_tide, trips_ceb, rooms_tide, rooms_ceb');
$node->command_fails_like([ @restore, '--data-only', '--single-transaction' ], qr/"by_(?:tide|ceb)"/,
	'a strict index refuses the late rows of a data-only restore');
{
	local $ENV{PGOPTIONS} = '-c session_replication_role=replica';
	$node->command_ok([ @restore, '--data-only' ], 'except in the role of a replica');
}
$node->sql('VACUUM ANALYZE');
trips_ok($node, "trips_$_", ["by_$_"], "reloaded $_") for @methods;

$node->finish;
done_testing();
