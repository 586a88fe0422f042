#!/usr/bin/perl
# A table partitioned by time goes through ATTACH, DETACH and DROP, and a read
# replica answers from the indexes after each.
use strict;
use warnings;

use FindBin;
use lib $FindBin::RealBin;

use Test::More;
use Tide::Node;
use Trips qw(trips trips_ok);

my $primary = Tide::Node->launch('partitions');
my $replica = $primary->launch_standby('partitions_replica');

sub partitions_ok
{
	my ($table, $partitions, $name) = @_;

	$primary->sql("VACUUM ANALYZE $table");
	$primary->wait_for_catchup($replica);
	$replica->while_paused(
		sub {
			trips_ok($_, $table, [ map { "${_}_during_idx" } @$partitions ], $_->name . ": $name") for $primary, $replica;
		});
	return;
}

for my $method (qw(tide ceb))
{
	my ($table, $old, $middle, $new) = map { "${method}_$_" } qw(trips old middle new);
	my $rows = trips(-9000, 24000);

	$primary->sql(
		"CREATE TABLE $table (id integer, during tsrange) PARTITION BY RANGE (upper(during))",
		"CREATE INDEX ON $table USING $method (during) WITH (iet = strict)",
		"CREATE TABLE $old PARTITION OF $table FOR VALUES FROM (MINVALUE) TO ('2024-01-20')",
		"CREATE TABLE $middle PARTITION OF $table FOR VALUES FROM ('2024-01-20') TO ('2024-03-10')",
		"INSERT INTO $table SELECT * FROM ($rows) r WHERE upper(during) < '2024-03-10'");
	partitions_ok($table, [ $old, $middle ], "$method, grown");

	$primary->sql(
		"CREATE TABLE $new AS SELECT * FROM ($rows) r WHERE upper(during) >= '2024-03-10' ORDER BY id DESC",
		"ALTER TABLE $table ATTACH PARTITION $new FOR VALUES FROM ('2024-03-10') TO (MAXVALUE)");
	partitions_ok($table, [ $old, $middle, $new ], "$method, attached");
	is($primary->sql("SELECT reloptions FROM pg_class WHERE relname = '${new}_during_idx'"),
		'{iet=strict}', "$method: an attached partition takes the options");

	unlike($primary->sql("EXPLAIN SELECT * FROM $table WHERE during && '[2024-04-01,)' AND upper(during) >= '2024-04-01'"),
		qr/$old|$middle/, "$method: a bound on the end prunes partitions");

	$primary->sql("ALTER TABLE $table DETACH PARTITION $middle CONCURRENTLY");
	partitions_ok($middle, [$middle], "$method, detached");

	$primary->sql("ALTER TABLE $table ATTACH PARTITION $middle FOR VALUES FROM ('2024-01-20') TO ('2024-03-10')",
		"DROP TABLE $old");
	partitions_ok($table, [ $middle, $new ], "$method, dropped");
}

$_->finish for $replica, $primary;
done_testing();
