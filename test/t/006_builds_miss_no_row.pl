#!/usr/bin/perl
# A build indexes each live row once, whatever happened to it before or meanwhile.
use strict;
use warnings;

use Test::More;
use Tide::Actor;
use Tide::Node;

my $node = Tide::Node->launch('main');

for my $table (sort keys %Tide::Node::CAPACITY)
{
	my $capacity = $Tide::Node::CAPACITY{$table};

	$node->sql("SELECT create_spans('$table'), append_rows('$table', 300)");

	# Each round leaves the number of rows about as it is.
	my $writer = Tide::Actor->start(
		$node,
		map {
			(   [ insert => "SELECT append_rows('$table', 2), add_late_rows('$table', 1, $_)" ],
				[ hot => "UPDATE $table SET note = note + 1 WHERE t % 101 = $_ % 101" ],
				[ update => "UPDATE $table SET during = span(t + 1) WHERE t % 103 = $_ % 103" ],
				[ delete => "DELETE FROM $table WHERE t IN (SELECT t FROM $table ORDER BY t LIMIT 3)" ])
		} 1 .. 20_000);
	my %builds = (
		'CREATE INDEX' => "SELECT index_command('$table', v, $capacity, 'CONCURRENTLY') FROM variants v \\gexec",
		REINDEX => "REINDEX TABLE CONCURRENTLY $table");

	for my $command (sort keys %builds)
	{
		my $before = $writer->completed->{insert} // 0;

		$node->sql($builds{$command});
		cmp_ok($writer->completed->{insert}, '>', $before, "$table: rows arrive during $command CONCURRENTLY");
		$node->indexes_ok([$table], "$table: right after $command CONCURRENTLY");
	}
	$writer->stop;
	is_deeply([ $writer->errors ], [], "$table: no write failed");
}

# The index must point at the root of a HOT chain, which holds an older range.
my $old_snapshot = $node->session;
$node->sql(q{SELECT create_spans('hot')}, 'ALTER TABLE hot SET (fillfactor = 30)', q{SELECT append_rows('hot', 300)});
$old_snapshot->sql('BEGIN ISOLATION LEVEL REPEATABLE READ', 'SELECT 1');
is( $node->sql(
		'BEGIN',
		'UPDATE hot SET during = span(t + 1)',
		'UPDATE hot SET note = 1 WHERE t % 20 = 0',
		q{SELECT pg_stat_get_xact_tuples_hot_updated('hot'::regclass)},
		'COMMIT'),
	450, 'rows are HOT-updated');
$node->sql(q{SELECT create_indexes('hot', 5)});
$old_snapshot->quit;
$node->await_query(q{SELECT count(*) = 1 FROM pg_stat_activity WHERE backend_type = 'client backend'});
$node->indexes_ok(['hot'], 'HOT-updated rows are found');
$node->sql('VACUUM hot');
$node->indexes_ok(['hot'], 'HOT-updated rows are found once their pages are all-visible');

# A concurrent build that fails in its last phase leaves a complete-looking index.
for my $method (qw(tide ceb))
{
	my ($writer, $builder) = ($node->session, $node->session);

	$writer->sql('CREATE TABLE abandoned AS SELECT span(t) FROM generate_series(10, 9000, 10) t',
		'BEGIN ISOLATION LEVEL REPEATABLE READ', 'SELECT 1');
	$builder->begin("CREATE INDEX CONCURRENTLY abandoned_index ON abandoned USING $method (span)");
	$node->await_query(q{SELECT phase = 'waiting for old snapshots' FROM pg_stat_progress_create_index});
	$node->sql('SELECT pg_cancel_backend(' . $builder->pid . ')');
	is($builder->outcome, '57014', "$method: a concurrent build is cancelled");
	unlike(
		$builder->sql(
			'SET enable_seqscan = off',
			map { "EXPLAIN SELECT $_" } 'count(*) FROM abandoned WHERE span @> 500::bigint',
			'* FROM abandoned WHERE span @> 500::bigint', '* FROM abandoned WHERE upper(span) < 50'),
		qr/abandoned_index|TideCount/,
		"$method: the invalid index is not used");
	$writer->sql('COMMIT', 'DROP TABLE abandoned');
	$_->quit for $writer, $builder;
}

$node->finish;
done_testing();
