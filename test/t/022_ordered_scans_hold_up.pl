#!/usr/bin/perl
# Ordered cursors on a standby stay right while replay splits, frees and reuses
# pages, and ordered scans use bounded memory.
use strict;
use warnings;

use Test::More;
use Tide::Node;

my $primary = Tide::Node->launch('primary', conf => [ 'hot_standby_feedback = off', 'max_standby_streaming_delay = 5s' ]);
my $standby = $primary->launch_standby('standby');
my $reader = $standby->session;
my @steering = map { "SET enable_$_ = off" } qw(sort seqscan bitmapscan memoize);

sub replicate
{
	my (@statements) = @_;
	my $output = $primary->sql(@statements);

	$standby->catch_up_with($primary);
	return $output;
}

# The rows that stay have heap pages of their own, which are not all-visible, so
# that no cursor's pin holds up the replay of pruning.
sub make_mostly_deleted
{
	my ($rows, $options) = @_;
	my $padding = 'INSERT INTO t SELECT 0, NULL FROM generate_series(1, 600)';

	return replicate(
		'DROP TABLE IF EXISTS t',
		'CREATE TABLE t (note integer, r int8range) WITH (vacuum_truncate = off)',
		"CREATE INDEX t_idx ON t USING tide (r) WITH ($options)",
		$padding, 'VACUUM t',
		"INSERT INTO t SELECT 0, span(80 * i) FROM generate_series(1, $rows / 8) i",
		$padding,
		"INSERT INTO t SELECT 1, span(10 * i + 1) FROM generate_series(1, $rows) i",
		'DELETE FROM t WHERE note = 1');
}

# Opens cursors in each order, replays changes, and compares what they return with a sort.
sub cursors_ok
{
	my ($name, $changes) = @_;
	my (@cursors, @wrong);

	$reader->sql('BEGIN', @steering);
	for my $query (map { ("$_ ASC", "$_ DESC") } map { "SELECT $_ FROM t WHERE $_ IS NOT NULL ORDER BY 1" } qw(lower(r) upper(r) r))
	{
		my $truth = $standby->sql('SET enable_indexscan = off', 'SET tide.enable_order = off', $query);

		for my $case ([ 'on', 2 ], [ 'off', 2 ], [ 'on', 25 ], [ 'off', 25 ])
		{
			my ($index_only, $stop) = @$case;
			my $cursor = 'c' . @cursors;

			push @wrong, "plan of $query"
			  if $reader->sql("SET enable_indexonlyscan = $index_only", "EXPLAIN $query") !~ /tide_order/;
			push @cursors,
			  [ $cursor, $query, $truth, $reader->sql("DECLARE $cursor NO SCROLL CURSOR FOR $query", "FETCH $stop $cursor") ];
		}
	}
	$changes->();
	push @wrong, map { $_->[1] } grep { "$_->[3]\n" . $reader->sql("FETCH ALL $_->[0]") ne $_->[2] } @cursors;
	$reader->sql('COMMIT');
	return is(join("\n", @wrong), '', $name);
}

for my $shape ([ 400, 'node_capacity = 4' ], [ 12000, 'split = fitted' ])
{
	my ($rows, $options) = @$shape;
	my $free = q{SELECT free_pages FROM tide_stats('t_idx')};

	make_mostly_deleted($rows, $options);
	cursors_ok(
		"$options: cursors keep their order while pages are freed, reused and split",
		sub {
			my $freed = replicate('VACUUM t', $free);

			cmp_ok(replicate("INSERT INTO t SELECT 2, span(5 * i + 2) FROM generate_series(1, 2 * $rows) i", $free),
				'<', $freed, "$options: freed pages are reused");
		});

	make_mostly_deleted($rows, $options);
	cursors_ok("$options: cursors return no row of a page that became all-visible", sub { replicate('VACUUM t') });
}
$reader->quit;
$standby->finish;

# Tests a query's plan, its answer, and by how many kB it raises a new backend's peak.
sub memory_ok
{
	my ($name, $query, $rows, $limit) = @_;
	my $session = $primary->session;

	like($session->sql(@steering, q{SET work_mem = '1MB'}, 'EXPLAIN ' . sprintf $query, $rows), qr/tide_order/, "$name: plan");
	$session->sql(sprintf $query, 10);
	my $before = $session->peak_memory;
	is($session->sql(sprintf $query, $rows), $rows, "$name: rows");
	cmp_ok($session->peak_memory - $before, '<', $limit, "$name: memory");
	return $session->quit;
}

SKIP:
{
	skip 'peak memory is read from /proc', 9 unless -r "/proc/$$/status";

	# Every leaf has some of the earliest starts.  Ranked, the entries would take 19 MB.
	$primary->sql(
		'CREATE UNLOGGED TABLE long AS SELECT int8range(scatter(i, 1, 300000), 300000 + i) AS r FROM generate_series(1, 300000) i',
		'CREATE INDEX ON long USING tide (r)',
		'CREATE TABLE few AS SELECT i AS t0, i + i % 2 AS t1, int4range(i, i + 1) AS r FROM generate_series(1, 8) i',
		'CREATE INDEX ON few USING tide (r)',
		'CREATE INDEX ON few USING tide (int4range(t0, t1))',
		'VACUUM ANALYZE long, few');
	memory_ok('a whole table by start', 'SELECT count(r) FROM (SELECT r FROM long ORDER BY lower(r) LIMIT %d) s', 300_000, 4096);

	my $rescans = 'SELECT count(x) FROM (SELECT generate_series(1, %%d)) o (i), '
	  . 'LATERAL (SELECT %1$s FROM few WHERE %1$s <= i ORDER BY 1 DESC LIMIT 1) s (x)';
	memory_ok('rescans', sprintf($rescans, 'lower(r)'), 1_000_000, 1024);
	memory_ok('rescans that sort empty ranges', sprintf($rescans, 't0'), 100_000, 1024);
}

$primary->finish;
done_testing();
