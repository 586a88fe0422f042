#!/usr/bin/perl
# A build reports its progress, and gives the same index when workers share it.
use strict;
use warnings;

use Test::More;
use Tide::Faults;

my $node = Tide::Faults->launch('main', conf => [ 'shared_buffers = 16MB', 'log_min_messages = debug1' ]);
my $builder = $node->session;
my $rows = 5000;

$node->sql("SELECT create_spans('spans'), append_rows('spans', $rows)");

for my $method (qw(tide ceb))
{
	ok( $node->run_until_held(
			$builder, "CREATE INDEX watched ON spans USING $method (during) WITH (node_capacity = 5) TABLESPACE faulty",
			extend => 300),
		"$method: a build is writing pages");
	my ($phase, $total, $done) = split /\|/, $node->sql(
		'SELECT phase, tuples_total, tuples_done FROM pg_stat_progress_create_index');
	$node->disarm;

	like($phase, qr/^building index: \w/, "$method: it names its phase");
	is($total, $rows, "$method: it reports the rows to load");
	ok($done > 0 && $done <= $total, "$method: it reports the rows loaded");
	is($builder->outcome, 'ok', "$method: it ends");
	$builder->sql('DROP INDEX watched');
}

my $shape = q{SELECT index, rows, trees, leaves FROM indexes_of('spans'), tide_stats(index) ORDER BY 1};
$builder->sql('SET max_parallel_maintenance_workers = 0', q{SELECT create_indexes('spans', 20)});
my $serial = $node->sql($shape);

$builder->sql('SET max_parallel_maintenance_workers = 2', q{SET maintenance_work_mem = '128MB'},
	'ALTER TABLE spans SET (parallel_workers = 2)');
for my $variant ($node->variants)
{
	for my $command ('REINDEX INDEX', 'REINDEX INDEX CONCURRENTLY')
	{
		my $offset = -s $node->logfile;

		$builder->sql("$command spans_$variant");
		ok($node->log_contains(qr/starting background worker process "parallel worker/, $offset),
			"$variant: $command starts workers");
	}
}
is($node->sql($shape), $serial, 'parallel builds give the trees and leaves of serial ones');
$node->indexes_ok(['spans'], 'right after parallel builds');

# Late rows go through the workers' sorts, and the others through their runs.
$builder->sql(q{SELECT create_spans('laden'), add_cargo('laden', heavy => true), append_rows('laden', 1000), add_late_rows('laden', 300)},
	'ALTER TABLE laden SET (parallel_workers = 2)');
my $offset = -s $node->logfile;
$builder->sql(q{SELECT create_carriers('laden', NULL)});
ok($node->log_contains(qr/"laden_\w+" was sorted with [12] parallel workers/, $offset), 'workers share a build with cargo');
$node->indexes_ok(['laden'], 'right after parallel builds with cargo');

$builder->quit;
$node->finish;
done_testing();
