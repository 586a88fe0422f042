#!/usr/bin/perl
# A serializable count reads a block's bit in the visibility map and then locks
# the block.  A DELETE that comes in between meets no lock, so the count must
# notice it.  The server's own list of a backend's locks grows in that gap, so the
# count is held at each of its allocations in turn.
use strict;
use warnings;

use Test::More;
use Tide::Faults;

my $node = Tide::Faults->launch('main', conf => ['max_pred_locks_per_relation = 1000']);
my ($counter, $deleter, $observer) = map { $node->session } 1 .. 3;
my $blocks = 300;

# Each row has a block of its own, and the count comes to them in order.
$node->sql(
	q{CREATE TABLE t (r int4range, padding char(500) DEFAULT '') WITH (fillfactor = 10)},
	"INSERT INTO t SELECT int4range(i, i + 5) FROM generate_series(1, $blocks) i",
	'CREATE INDEX ON t USING tide (r)',
	'CREATE TABLE tally AS SELECT 0 AS n',
	'VACUUM ANALYZE t');
$counter->sql('SET enable_seqscan = off', 'SET enable_bitmapscan = off',
	q{PREPARE counting AS SELECT count(*) FROM t WHERE r && '[0,1000)'});
like($counter->sql('EXPLAIN EXECUTE counting'), qr/TideCount/, 'the index counts');

my $next_block = q{SELECT coalesce(max(page) + 1, 0) FROM pg_locks
	WHERE locktype = 'page' AND relation = 't'::regclass AND pid = } . $counter->pid;
my ($allocation, $skews, $was_held) = (0, 0, 1);

while ($was_held)
{
	$counter->sql('BEGIN ISOLATION LEVEL SERIALIZABLE', 'SELECT 1');
	$was_held = $node->run_until_held($counter, 'EXECUTE counting', allocate => ++$allocation);
	my $block = $observer->sql($next_block);
	my $is_midway = $block > 0 && $block < $blocks;
	my $deleted = $is_midway && $deleter->sql(
		'BEGIN ISOLATION LEVEL SERIALIZABLE', 'SELECT n FROM tally \gset',
		"DELETE FROM t WHERE ctid = '($block,1)' RETURNING 1", 'COMMIT');

	$node->disarm;
	my $outcome = $counter->outcome;
	if ($deleted)
	{
		$skews++;
		if ($outcome eq 'ok')
		{
			$counter->begin('UPDATE tally SET n = n + 1; COMMIT');
			$outcome = $counter->outcome;
		}
		is($outcome, '40001', "a write skew with a DELETE in block $block fails");
	}
	$counter->sql('SET client_min_messages = error', 'ROLLBACK');
}
cmp_ok($skews, '>', 0, 'the count was held between two blocks');

$_->quit for $counter, $deleter, $observer;
$node->finish;
done_testing();
