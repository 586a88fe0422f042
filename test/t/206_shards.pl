#!/usr/bin/perl
# A coordinator sends queries to two shards, whose logs show the plans they ran.
use strict;
use warnings;

use FindBin;
use lib $FindBin::RealBin;

use PostgreSQL::Test::Utils qw(slurp_file);
use Test::More;
use Tide::Node;
use Trips qw(%QUERIES heap_answer trips);

my @methods = qw(tide ceb);
my $coordinator = Tide::Node->launch('coordinator');
my @shards = map {
	Tide::Node->launch("shard_$_", conf => [ 'shared_preload_libraries = auto_explain', 'auto_explain.log_min_duration = 0' ])
} @methods;

$coordinator->sql(
	'CREATE EXTENSION postgres_fdw',
	'CREATE TABLE whole AS ' . trips(1, 30000),
	'CREATE TABLE trips (LIKE whole) PARTITION BY HASH (id)');
for my $n (0, 1)
{
	my ($host, $port) = ($shards[$n]->host, $shards[$n]->port);

	$shards[$n]->sql('CREATE TABLE trips (id integer, during tsrange)', "CREATE INDEX local_index ON trips USING $methods[$n] (during)");
	$coordinator->sql(<<"SQL");
CREATE SERVER shard$n FOREIGN DATA WRAPPER postgres_fdw OPTIONS (
	host '$host', port '$port', dbname 'postgres', extensions 'tide', async_capable 'on', batch_size '1000');
CREATE USER MAPPING FOR CURRENT_USER SERVER shard$n;
CREATE FOREIGN TABLE trips_$n PARTITION OF trips FOR VALUES WITH (MODULUS 2, REMAINDER $n)
	SERVER shard$n OPTIONS (table_name 'trips')
SQL
}
$coordinator->sql('INSERT INTO trips SELECT * FROM whole', <<'SQL');
CREATE FUNCTION count_trips(period tsrange) RETURNS bigint LANGUAGE sql STABLE
RETURN (SELECT count(*) FROM trips_0 WHERE during && period) + (SELECT count(*) FROM trips_1 WHERE during && period)
SQL
$_->sql('VACUUM ANALYZE trips') for @shards;

sub pushed_ok
{
	my ($query, $kind, $plan, $name) = @_;
	my @offsets = map { -s $_->logfile } @shards;

	is($coordinator->sql($query), heap_answer($coordinator, sprintf $QUERIES{$kind}, 'whole') || 'some rows', "$name: answer");
	like(slurp_file($shards[$_]->logfile, $offsets[$_]), $plan, "$name: plan on the $methods[$_] shard") for 0, 1;
	return;
}

pushed_ok(sprintf($QUERIES{$_}, 'trips'), $_, qr/Index.* local_index.*\n\s*Index Cond/, $_) for qw(range stab duration);

my $summed = 'SELECT ' . join ' + ', map { sprintf "($QUERIES{count})", "trips_$_" } 0, 1;
pushed_ok($summed, 'count', qr/TideCount/, 'sum of counts');
pushed_ok(q{SELECT count_trips('[2024-01-10, 2024-03-20)')}, 'count', qr/TideCount/, 'sum of counts with a parameter');

# The two reasons for the recipe.
pushed_ok(sprintf($QUERIES{count}, 'trips'), 'count', qr/SELECT NULL FROM public.trips WHERE/, 'a count of the parent fetches rows');
$coordinator->sql(map { "ALTER SERVER shard$_ OPTIONS (DROP extensions)" } 0, 1);
pushed_ok(sprintf($QUERIES{duration}, 'trips'), 'duration', qr/Seq Scan on trips/, 'so does a duration, without the option');

$_->finish for $coordinator, @shards;
done_testing();
