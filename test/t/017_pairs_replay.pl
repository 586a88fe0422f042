#!/usr/bin/perl
# An index of two columns, with rows of every kind, is right on a standby and after a crash.
use strict;
use warnings;

use Test::More;
use Tide::Node;

my $primary = Tide::Node->launch('primary', conf => ['wal_consistency_checking = generic']);
my $standby = $primary->launch_standby('standby');

# Of twelve rows, three are reversed and one is an instant; some lack a start or an end.
sub rows
{
	my ($first, $count) = @_;
	return "SELECT key_of(t) AS k, CASE WHEN t % 13 > 0 THEN t + 3 - scatter(t, 1, 12) END AS t0,
			CASE WHEN t % 17 > 0 THEN t END AS t1
		FROM generate_series(${first}::bigint, $first + $count) t";
}

sub answers_ok
{
	my ($node, $method, $when) = @_;
	my $query = "SELECT count(*), sum(t0), sum(t1) FROM $method WHERE k < 5 AND t0 > 300";
	my $name = $node->name . ": $method, $when";

	is($node->sql('BEGIN', "SELECT FROM force_scan('index-only', '$query')", $query, 'COMMIT') =~ s/^\s+//r,
		$node->sql('BEGIN', q{SELECT FROM enable_only('{enable_seqscan}')}, $query, 'COMMIT') =~ s/^\s+//r,
		"$name: the heap's answer");
	is($node->sql("SELECT count(tide_verify('${method}_index')::text)"), 1, "$name: it verifies");
	return;
}

my @methods = qw(tide ceb);
my @steps = (
	[   'built and grown' => sub {
			(   "CREATE TABLE $_ AS " . rows(1, 500),
				"CREATE INDEX ${_}_index ON $_ USING $_ (k, t0, t1) WITH (node_capacity = 8)",
				"INSERT INTO $_ " . rows(400, 500))
		}
	],
	[ 'vacuumed and refilled' => sub { ("DELETE FROM $_ WHERE t1 % 3 > 0", "VACUUM $_", "INSERT INTO $_ " . rows(600, 400)) } ]);

for my $step (@steps)
{
	my ($when, $statements) = @$step;

	$primary->sql(map { $statements->() } @methods);
	$primary->crash_and_recover;
	$standby->catch_up_with($primary);
	answers_ok($primary, $_, $when) for @methods;
	$standby->while_paused(sub { answers_ok($standby, $_, $when) for @methods });
}

$_->finish for $standby, $primary;
done_testing();
