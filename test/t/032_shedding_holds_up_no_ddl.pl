#!/usr/bin/perl
# What may go on while a scan sheds, and what may not.  A cursor sheds when it is
# closed, and is held there at a read from the tablespace "faulty".
use strict;
use warnings;

use Test::More;
use Tide::Faults;

my $node = Tide::Faults->launch('main');
my ($held, $other, $third) = map { $node->session } 1 .. 3;

# Returns the lock or buffer event that a session comes to wait for, or "" if it ends.
sub awaited_by
{
	my ($session) = @_;
	my $query = q{SELECT wait_event FROM pg_stat_activity
		WHERE (wait_event_type = 'Lock' OR wait_event ~* '^Buffer(Pin|IO)') AND pid = } . $session->pid;
	my $event = '';

	$node->await('a session waits or ends', sub { $session->has_ended || ($event = $node->sql($query)) });
	return $event;
}

sub fill
{
	my ($table, $rows) = @_;
	return "INSERT INTO $table SELECT i, '[1,5)' FROM generate_series(1, $rows) i";
}

sub entries
{
	my ($table) = @_;
	return $node->sql("SELECT rows FROM tide_stats('${table}_r')");
}

sub empty_buffer_pool
{
	return $node->sql('CREATE TABLE filler (n int) WITH (fillfactor = 10)',
		'INSERT INTO filler SELECT generate_series(1, 10000)', 'DROP TABLE filler');
}

# Begins a transaction with an index scan.
sub begin_scan
{
	my ($session, $query) = @_;
	return $session->sql('BEGIN', "SELECT force_scan('index', \$\$$query\$\$)", "DECLARE c CURSOR FOR $query", 'MOVE ALL IN c');
}

sub hold_shedding
{
	my ($table, $read) = @_;

	begin_scan($held, "SELECT id FROM $table WHERE r && '[0,9)'");
	empty_buffer_pool();
	return ok($node->run_until_held($held, 'CLOSE c', read => $read), "$table: a scan is held as it sheds");
}

sub end_shedding
{
	my ($table) = @_;

	$node->release;
	is($held->outcome, 'ok', "$table: the scan ends");
	$node->disarm;
	return $held->sql('COMMIT');
}

# A concurrent build waits for old snapshots at its end, whatever they read.
for my $method (qw(tide ceb))
{
	my $table = "by_$method";

	$node->sql(
		"CREATE TABLE $table (id int, r int4range)",
		"CREATE INDEX ${table}_r ON $table USING $method (r) TABLESPACE faulty",
		fill($table, 1000), "DELETE FROM $table WHERE id > 10");
	hold_shedding($table, 1);
	$other->begin("BEGIN; LOCK $table IN EXCLUSIVE MODE NOWAIT; LOCK $table IN SHARE MODE NOWAIT; COMMIT");
	is($other->outcome, 'ok', "$table: the table can be locked against writers");
	$other->begin("CREATE INDEX CONCURRENTLY ON $table (id)");
	awaited_by($other);
	unlike($node->sql('SELECT phase FROM pg_stat_progress_create_index'),
		qr/writers/, "$table: a concurrent build does not take the scan for a writer");
	end_shedding($table);
	is($other->outcome, 'ok', "$table: the build ends");
	cmp_ok(entries($table), '<', 100, "$table: the scan has shed");
}

# The verifier must see the index stand still.
{
	$node->sql(fill('by_tide', 1000), 'DELETE FROM by_tide WHERE id > 10');
	hold_shedding('by_tide', 1);
	$other->begin(q{SELECT tide_verify('by_tide_r')});
	is(awaited_by($other), 'page', 'tide_verify waits for a scan that sheds');
	end_shedding('by_tide');
	is($other->outcome, 'ok', 'and then finds no fault');
}

# The verifier is held at the table's first block, which the scan does not need.
{
	my $query = q{SELECT id FROM verified WHERE r && '[0,9)'};

	$node->sql(
		'CREATE TABLE verified (id int, r int4range) TABLESPACE faulty',
		'CREATE INDEX verified_r ON verified USING tide (r)',
		q{INSERT INTO verified SELECT 0, '[20,25)' FROM generate_series(1, 200)},
		fill('verified', 1000), 'DELETE FROM verified WHERE id > 10');
	empty_buffer_pool();
	ok($node->run_until_held($held, q{BEGIN; SELECT tide_verify('verified_r')}, read => 1), 'tide_verify is held');
	begin_scan($other, $query);
	$other->sql('COMMIT');
	is(entries('verified'), 1200, 'a scan neither waits for it nor sheds');
	$node->release;
	is($held->outcome, 'ok', 'tide_verify ends');
	$node->disarm;
	begin_scan($other, $query);
	$other->sql('COMMIT');
	cmp_ok(entries('verified'), '<', 300, "scans shed again before the verifier's transaction ends");
	$held->sql('COMMIT');
}

# The scan finds the line pointers of block 0 dead, and is held at block 1, where
# an update was rolled back.  VACUUM must be past that block by then, and have no
# cause to return, so a cursor stops it at block 2 while the update is still open.
{
	my $in_first_block = q{SELECT count(*) FROM reused WHERE ctid < '(1,0)'};

	$node->sql(
		'CREATE TABLE reused (id int, r int4range) WITH (fillfactor = 50) TABLESPACE faulty',
		'CREATE INDEX reused_r ON reused USING tide (r)',
		fill('reused', 300), q{DELETE FROM reused WHERE ctid < '(1,0)'});
	$held->sql('BEGIN', q{UPDATE reused SET r = '[1,6)' WHERE ctid = '(1,1)'});
	$third->sql('BEGIN', q{DECLARE pin CURSOR FOR SELECT FROM reused WHERE ctid = '(2,1)'}, 'FETCH pin');
	$other->begin('VACUUM (FREEZE, INDEX_CLEANUP ON) reused');
	is(awaited_by($other), 'BufferPin', 'VACUUM waits for the cursor');
	$held->sql('ROLLBACK');

	hold_shedding('reused', 2);
	$third->sql('COMMIT');
	is($other->outcome, 'ok', 'VACUUM ends');
	$other->sql(fill('reused', 200));
	cmp_ok($other->sql($in_first_block), '>', 50, 'equal rows take the TIDs that the scan found dead');
	end_shedding('reused');
	$other->begin(q{SELECT tide_verify('reused_r')});
	is($other->outcome, 'ok', 'they keep their entries');
}

# A worker's lock on a tree would not keep out the rest of its group.
{
	my $setting = $node->pg_version >= 16 ? 'debug_parallel_query' : 'force_parallel_mode';
	my $query = q{SELECT id FROM shared WHERE r && '[0,9)'};
	my @scan = ('BEGIN', "SELECT force_scan('index', \$\$$query\$\$)");
	my @in_worker = ("SET $setting = on", 'SET max_parallel_workers_per_gather = 1');

	$node->sql(
		'CREATE TABLE shared (id int, r int4range)',
		'CREATE INDEX shared_r ON shared USING tide (r)',
		fill('shared', 1000), 'DELETE FROM shared WHERE id > 10');
	like(
		$node->sql(@scan, @in_worker, "EXPLAIN ANALYZE $query", 'COMMIT'),
		qr/Workers Launched: 1.*Index Scan using shared_r/s,
		'a parallel worker scans');
	is(entries('shared'), 1000, 'it sheds nothing');
	$node->sql(@scan, $query, 'COMMIT');
	cmp_ok(entries('shared'), '<', 100, 'the same scan sheds without a worker');
}

$_->quit for $held, $other, $third;
$node->finish;
done_testing();
