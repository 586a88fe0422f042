#!/usr/bin/perl
# Compaction copies its trees with no lock held, notices what writers do to them
# meanwhile, and keeps to VACUUM's limits on cost and memory.
use strict;
use warnings;

use PostgreSQL::Test::Utils qw(slurp_file);
use Test::More;
use Tide::Faults;

my $node = Tide::Faults->launch('main');
my ($compactor, $writer) = ($node->session, $node->session);
my $locks = "SELECT count(*) FROM pg_locks WHERE locktype = 'page' AND pid = " . $compactor->pid;
my $backfill = 40_000;

# A newest-first backfill makes the first tree huge.  All is sealed before the
# last row makes the trees old enough, so compaction has little else to read.
sub prepare
{
	$node->sql(
		'DROP TABLE IF EXISTS t',
		'CREATE TABLE t (r int4range)',
		'CREATE INDEX i ON t USING ceb (r) WITH (node_capacity = 64) TABLESPACE faulty',
		'INSERT INTO t SELECT int4range(n - 1, n) FROM generate_series(1, 2000) n',
		"INSERT INTO t SELECT int4range(-n - 1, -n) FROM generate_series(1, $backfill) n",
		'VACUUM t',
		q{INSERT INTO t VALUES ('[999999,1000000)')});
	return;
}

# Dies if the index is not valid.
sub entries
{
	$node->sql(q{SELECT tide_verify('i', true)});
	return $node->sql(q{SELECT rows FROM tide_stats('i')});
}

sub largest_compacted
{
	return $node->sql(q{SELECT coalesce(max(rows), 0) FROM tide_trees('i') WHERE compacted});
}

my $compact = q{SELECT tide_compact('i')};
$writer->sql("SET lock_timeout = '${PostgreSQL::Test::Utils::timeout_default}s'");

for my $event (qw(read extend))
{
	prepare();
	ok($node->run_until_held($compactor, $compact, $event, 200), "compaction is held at $event 200");
	is($writer->sql($locks), 0, 'with no tree locked');
	$node->release;
	is($compactor->outcome, 'ok', 'it ends');
	$node->disarm;
	cmp_ok(largest_compacted(), '>', $backfill, 'and has merged the huge tree');
}

# The row goes to a leaf that has been copied already.
prepare();
$node->run_until_held($compactor, $compact, read => 200);
$writer->sql("INSERT INTO t VALUES (int4range(-$backfill, 5 - $backfill))");
$node->release;
is($compactor->outcome, 'ok', 'a late row overtakes compaction');
$node->disarm;
is(entries(), $backfill + 2002, 'and is not lost');
my $largest = largest_compacted();
ok($largest > 1000 && $largest < $backfill, 'the trees beside its own are merged all the same');

# With the least budget, VACUUM sleeps after every page, also while the file grows.
prepare();
my $size = $node->sql(q{SELECT pg_relation_size('i')});
my $pid = $compactor->pid;
$compactor->sql('SET vacuum_cost_delay = 0.2', 'SET vacuum_cost_limit = 1');
$compactor->begin('VACUUM t');
my $sleeps_while_writing = 0;
until ($compactor->has_ended)
{
	$sleeps_while_writing += $writer->sql(<<"SQL");
SELECT count(*) FROM pg_stat_activity
WHERE pid = $pid AND wait_event = 'VacuumDelay' AND pg_relation_size('i') BETWEEN $size + 50 * 8192 AND $size + 500 * 8192
SQL
}
is($compactor->outcome, 'ok', 'a throttled VACUUM ends');
cmp_ok($sleeps_while_writing, '>', 0, 'and sleeps while it writes the new tree');

prepare();
$node->sql('ALTER TABLE t SET (autovacuum_vacuum_insert_threshold = 0, autovacuum_vacuum_insert_scale_factor = 0)',
	q{INSERT INTO t VALUES ('[1000000,1000001)')});
$node->append_conf('postgresql.conf', <<'CONF');
autovacuum = on
autovacuum_naptime = 1
autovacuum_vacuum_cost_delay = 0
autovacuum_work_mem = 1234kB
trace_sort = on
CONF
$node->reload;
$node->await('autovacuum has compacted', sub { largest_compacted() > $backfill });
like(slurp_file($node->logfile), qr/begin tuple sort: .* workMem = 1234,/, 'autovacuum sorts within its own memory');

$_->quit for $compactor, $writer;
$node->finish;
done_testing();
