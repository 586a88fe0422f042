#!/usr/bin/perl
# Between reading a leaf and fetching its rows, the check of iet = strict is held
# while VACUUM frees the TID of a later, aborted row and another row takes it.
use strict;
use warnings;

use Test::More;
use Tide::Faults;

my $node = Tide::Faults->launch('main', conf => ['shared_buffers = 16MB']);

for my $method (qw(tide ceb))
{
	# The row that ends at 550 is on the first page, which VACUUM skips; all new
	# rows go to the last.  Deleting the statement's own first row makes the check
	# of the second look at every row that ends later, starting with that one.
	$node->sql(
		'DROP TABLE IF EXISTS t',
		'CREATE TABLE t (r int4range, pad char(900) DEFAULT 0) TABLESPACE faulty',
		q{INSERT INTO t (r) SELECT CASE n WHEN 1 THEN int4range(549, 550) END FROM generate_series(1, 8 * 40 + 1) n},
		"CREATE INDEX ON t USING $method (r) WITH (iet = strict, iet_slack = 100)",
		'VACUUM (FREEZE) t',
		<<'SQL');
CREATE OR REPLACE FUNCTION ending(e int) RETURNS int4range LANGUAGE sql SET enable_seqscan = off AS $$
	DELETE FROM t WHERE ctid = '(40,3)';
	SELECT int4range(e - 1, e)
$$
SQL
	$node->stop;
	$node->start;

	my ($checker, $other) = ($node->session, $node->session);
	my $insert = 'INSERT INTO t (r) SELECT ending(e) FROM unnest(ARRAY[%s]) e RETURNING ctid';
	my $tid = $checker->sql('BEGIN', sprintf($insert, '9000'), 'ROLLBACK');

	# With the maps in the pool too, the first page is all that the check has to read.
	$other->sql('VACUUM (INDEX_CLEANUP off, TRUNCATE off) t');

	ok($node->run_until_held($checker, sprintf($insert, '1000, 500'), read => 1),
		"$method: the check is held");
	is($other->sql(q{SELECT rows FROM tide_stats('t_r_idx')}), 8 * 40 + 3, "$method: at the second row");
	is($other->sql('VACUUM (INDEX_CLEANUP on, TRUNCATE off) t', 'INSERT INTO t (r) VALUES (NULL) RETURNING ctid'),
		$tid, "$method: another row takes the aborted row's TID");
	$node->release;
	is($checker->outcome, 'ok', "$method: the valid row is accepted");
	$node->disarm;
	$_->quit for $checker, $other;
}

$node->finish;
done_testing();
