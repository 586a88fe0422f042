#!/usr/bin/perl
# Races too narrow to be met by chance.  One backend is held at the critical
# point while others change the index or the table.
use strict;
use warnings;

use Test::More;
use Tide::Faults;

my $node = Tide::Faults->launch('main');
my ($held, $other, $third) = map { $node->session } 1 .. 3;

sub await_blocked_or_ended
{
	my ($session) = @_;
	my $waits = 'SELECT wait_event_type ~ $$Lock|Buffer$$ FROM pg_stat_activity WHERE pid = ' . $session->pid;

	$node->await('a session waits or ends', sub { $session->has_ended || $node->sql($waits) eq 't' });
	return !$session->has_ended;
}

sub verify
{
	my ($index) = @_;
	my (undef, undef, $errors) = $node->psql('postgres', "SELECT tide_verify('$index', true)");
	return $errors;
}

# Creates a table whose CEB index lies in the faulty tablespace.
sub create_ceb
{
	my ($table, $options, $rows) = @_;
	return $node->sql(
		"CREATE TABLE $table (r int4range)",
		"CREATE INDEX ${table}_r ON $table USING ceb (r) WITH ($options) TABLESPACE faulty",
		"INSERT INTO $table SELECT int4range(10 * i, 10 * i + 5) FROM generate_series(1, $rows) i");
}

# The count is held among the batches of a leaf that it has copied, by the 100th call of gate().
{
	my $query = 'SELECT count(gate(t0)) FROM counted WHERE t0 <= 5000 AND t1 >= 0';

	$node->sql(
		'CREATE TABLE counted WITH (vacuum_truncate = off) AS SELECT i AS t0, i + 5 AS t1 FROM generate_series(1, 3000) i',
		'CREATE INDEX ON counted USING tide (int4range(t0, t1))',
		'VACUUM ANALYZE counted',
		'DELETE FROM counted WHERE t0 > 500 OR t0 % 100 = 0',
		'CREATE SEQUENCE calls',
		q{CREATE FUNCTION gate(n int) RETURNS int STABLE LANGUAGE plpgsql AS
		'BEGIN IF nextval(''calls'') = 100 THEN PERFORM pg_advisory_xact_lock(1); END IF; RETURN n; END'});
	$other->sql('SELECT pg_advisory_lock(1)');
	$held->sql('SET enable_seqscan = off', 'SET enable_bitmapscan = off');
	like($held->sql("EXPLAIN $query"), qr/TideCount/, 'the index counts');
	$held->begin("SELECT set_config('test.answer', ($query)::text, false)");
	ok(await_blocked_or_ended($held), 'the count is held with dead entries in hand');
	$other->sql('VACUUM counted', 'SELECT pg_advisory_unlock(1)');
	is($held->outcome, 'ok', 'the count ends');
	is($held->sql('SHOW test.answer'), $node->sql('SELECT count(t0 + t1) FROM counted'),
		'it leaves out dead rows whose blocks have since become all-visible');
	$held->sql('RESET ALL');
}

# An exclusion check reads the TIDs of two deleted rows, and is held at the first
# one's block.  VACUUM must be past that block by then, so a cursor stops it at
# a later one.
{
	my $at_500 = 'SELECT ctid FROM booked WHERE id = 500';

	$node->sql(
		'CREATE TABLE booked (id int, r int4range, EXCLUDE USING tide (r WITH &&)) TABLESPACE faulty',
		q{INSERT INTO booked SELECT i, CASE i WHEN 1 THEN '[-9,-5)' WHEN 500 THEN '[-5,-1)' ELSE int4range(i, i + 1) END
		FROM generate_series(1, 1000) i});
	my $tid = $node->sql($at_500);
	$node->sql('DELETE FROM booked WHERE id BETWEEN 480 AND 520');
	$third->sql('BEGIN', q{DECLARE pin CURSOR FOR SELECT FROM booked WHERE ctid = '(1,1)'}, 'FETCH pin');
	$other->begin('VACUUM FREEZE booked');
	ok(await_blocked_or_ended($other), 'VACUUM waits for the cursor');

	# The filler pushes the first block out of the buffer pool.
	$node->sql(q{DELETE FROM booked WHERE ctid = '(0,1)'}, 'CREATE TABLE filler (n int) WITH (fillfactor = 10)',
		'INSERT INTO filler SELECT generate_series(1, 10000)');
	$held->sql(q{INSERT INTO booked VALUES (0, '[2000,2001)')});
	ok($node->run_until_held($held, q{INSERT INTO booked VALUES (0, '[-9,-1)')}, read => 1), 'the check is held');
	$third->sql('COMMIT');
	is($other->outcome, 'ok', 'VACUUM ends');
	$other->sql('INSERT INTO booked SELECT i, int4range(i, i + 1) FROM generate_series(3001, 3200) i');
	cmp_ok($other->sql("SELECT id FROM booked WHERE ctid = '$tid'"), '>', 3000, 'another row takes the second TID');
	$node->release;
	is($held->outcome, 'ok', 'the check does not take that row for a conflict');
	$node->disarm;
}

# The other session's first row tells it the leaf, to which it then goes directly.
{
	create_ceb('cut', 'top_key = start', 0);
	$other->sql(q{INSERT INTO cut VALUES ('[0,5)')});
	ok( $node->run_until_held(
			$held, 'INSERT INTO cut SELECT int4range(97 * i, 97 * i + 5) FROM generate_series(1, 9000) i', extend => 1),
		'a vertical split is held before it plants the new tree');
	$other->begin(q{INSERT INTO cut VALUES ('[5000000,5000005)')});
	ok(await_blocked_or_ended($other), 'a row for the new tree waits');
	$node->release;
	is($held->outcome . $other->outcome, 'okok', 'both inserts end');
	$node->disarm;
	is(verify('cut_r'), '', 'the row is in the right tree');
}

# VACUUM reads a root leaf, and then waits for the split that moves its entries.
{
	create_ceb('moved', 'node_capacity = 20', 15);
	$node->sql('DELETE FROM moved WHERE lower(r) + 0 > 100');
	ok( $node->run_until_held(
			$held, 'INSERT INTO moved SELECT int4range(i, i + 5) FROM generate_series(1, 30) i', extend => 1),
		'a split of dead entries is held');
	$other->begin('VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF) moved');
	ok(await_blocked_or_ended($other), 'VACUUM waits for the tree');
	$node->release;
	is($held->outcome . $other->outcome, 'okok', 'the insert and VACUUM end');
	$node->disarm;
	is($node->sql(q{SELECT rows FROM tide_stats('moved_r')}), 40, 'the dead entries are gone');
}

# The compaction has read the first row's tree, and has yet to come to the
# second's.  Both leaves are split beforehand, as the file cannot grow meanwhile.
{
	create_ceb('merged', 'node_capacity = 6', 400);
	$other->sql(q{INSERT INTO merged VALUES ('[1501,1506)'), ('[11,16)')});
	ok($node->run_until_held($held, q{SELECT tide_compact('merged_r')}, extend => 3), 'a compaction is held');
	$other->sql(q{INSERT INTO merged VALUES ('[11,16)'), ('[1501,1506)')});
	my $open = $other->sql(q{SELECT string_agg(tree::text, ',') FROM tide_trees('merged_r') WHERE NOT sealed});
	like($open, qr/^\d+,\d+$/, 'two late rows unseal their trees');
	$node->release;
	is($held->outcome, 'ok', 'the compaction ends');
	$node->disarm;
	is(verify('merged_r'), '', 'no row is lost');
	is($node->sql("SELECT count(*) FROM tide_trees('merged_r') WHERE tree = ANY ('{$open}')"),
		2, 'trees that take rows without a lock are not merged');
}

{
	my $lost = q{SELECT pages - 1 - (SELECT count(*) FROM tide_nodes('orphaned_r')) - (
		SELECT count(*) FROM generate_series(0, pages - 1) b WHERE pg_freespace('orphaned_r', b) > 0)
		FROM tide_stats('orphaned_r')};

	$node->sql('CREATE EXTENSION pg_freespacemap');
	create_ceb('orphaned', 'node_capacity = 20', 400);
	my (undef, $reached) = $node->run_failing($held, q{SELECT tide_compact('orphaned_r')}, extend => 5);
	ok($reached, 'a compaction is cut short');
	cmp_ok($node->sql($lost), '>', 0, 'it leaves pages that are neither in a tree nor free');
	$node->sql('VACUUM orphaned');
	is($node->sql($lost), 0, 'VACUUM frees them');
}

# A link that stays wrong is no race, and a scan must not retry it for ever.
create_ceb('broken', 'node_capacity = 20', 400);
my $leaf = $node->sql(q{SELECT max(block) FROM tide_nodes('broken_r') WHERE level = 0});
my $path = $node->data_dir . '/' . $node->sql(q{SELECT pg_relation_filepath('broken_r')});

$_->quit for $held, $other, $third;
$node->stop;
open my $file, '+<:raw', $path or die "open: $!\n";
sysseek $file, 8192 * $leaf, 0;
syswrite $file, "\0" x 8192 or die "write: $!\n";
close $file or die "close: $!\n";
$node->start;

my (undef, undef, $errors) = $node->psql('postgres',
	q{SET enable_seqscan = off; SET statement_timeout = '20s'; SELECT r FROM broken WHERE r && '(,)'});
like($errors, qr/not the node that its parent names/, 'a scan gives up on a leaf that is never there');

$node->finish;
done_testing();
