#!/usr/bin/perl
# Scans shed no entry that a snapshot needs, on the primary or on a standby
# without feedback, nor that of a row that has taken over a dead one's TID.
use strict;
use warnings;

use PostgreSQL::Test::Utils qw(slurp_file);
use Test::More;
use Tide::Node;

my $primary = Tide::Node->launch('primary', conf => [ 'hot_standby_feedback = off', 'max_standby_streaming_delay = 0' ]);
my $standby = $primary->launch_standby('standby');
my $query = q{SELECT id FROM t WHERE r && '[0,9)'};
my $count = "SELECT count(id) FROM ($query) q";
my $force = "SELECT force_scan('index', \$\$$query\$\$) \\gset";

sub insert
{
	my ($first, $final) = @_;
	return "INSERT INTO t SELECT n, '[1,5)' FROM generate_series($first, $final) n";
}

sub create
{
	my ($method) = @_;
	my $cargo = $method =~ s/ with cargo// ? 'INCLUDE (id)' : '';

	return $primary->sql(
		'SET client_min_messages = warning',
		'DROP TABLE IF EXISTS t',
		'CREATE TABLE t (id int, r int8range) WITH (vacuum_truncate = off)',
		"CREATE INDEX t_idx ON t USING $method (r) $cargo",
		insert(1, 1000));
}

sub entries
{
	my ($node) = @_;
	return $node->sql(q{SELECT rows FROM tide_stats('t_idx')});
}

sub scan
{
	my ($client) = @_;
	return $client->sql('BEGIN', $force, $count, 'COMMIT');
}

for my $method ('tide', 'ceb', 'tide with cargo')
{
	my $delete = 'DELETE FROM t WHERE id <= 990';
	my $session = $primary->session;

	create($method);
	$session->sql('BEGIN ISOLATION LEVEL REPEATABLE READ', $force);
	$primary->sql($delete);
	is(scan($primary), 10, "$method: a new snapshot misses the deleted rows");
	is($session->sql($count, 'COMMIT'), 1000, "$method: an old one still finds them");

	my @open = ('BEGIN', $force, "DECLARE c CURSOR FOR $query", 'MOVE 10 IN c');
	$session->sql(@open);
	is(entries($primary), 1000, "$method: an open cursor has shed nothing");
	$session->sql('COMMIT');
	cmp_ok(entries($primary), '<', 300, "$method: it sheds when it is closed");

	create($method);
	$primary->sql($delete);
	$session->sql(@open);
	$primary->sql('VACUUM (INDEX_CLEANUP ON) t');
	$primary->sql(insert(1001, 1990));
	cmp_ok($primary->sql(q{SELECT count(*) FROM t WHERE id > 1000 AND ctid < '(4,0)'}),
		'>', 500, "$method: equal rows take the TIDs that a cursor found dead");
	$session->sql('COMMIT');
	is(scan($primary), 1000, "$method: and keep their entries");
	$session->quit;

	# The second round's heap pages are pruned only if the scan sees to it.
	for my $deleted (990, 100)
	{
		create($method);
		$primary->sql("DELETE FROM t WHERE id > $deleted + 10", 'VACUUM t');
		$standby->catch_up_with($primary);
		my $rows = scan($primary);
		my $log_start = -s $standby->logfile;
		my $reader = $standby->session;

		$reader->sql('BEGIN ISOLATION LEVEL REPEATABLE READ', $force, $count);
		$primary->sql("DELETE FROM t WHERE id <= $deleted");
		is(scan($primary), 10, "$method, $deleted rows: the primary scans");
		$standby->catch_up_with($primary);
		cmp_ok(entries($standby), '<', $rows / 2, "$method, $deleted rows: the standby replays the shedding");

		# The server ends the connection of an idle transaction that conflicts.
		my $alive = $standby->sql('SELECT count(*) FROM pg_stat_activity WHERE backend_xmin IS NOT NULL AND pid = ' . $reader->pid);
		my $answer = $alive ? $reader->sql($count) : slurp_file($standby->logfile, $log_start);
		like($answer, qr/^$rows$|conflict with recovery/, "$method, $deleted rows: an old snapshot is right or cancelled");
		$reader->abandon;
		is(scan($standby), 10, "$method, $deleted rows: a new one is right");
	}
	is($_->sql(q{SELECT count(tide_verify('t_idx')::text)}), 1, "$method: " . $_->name . ' verifies') for $primary, $standby;
}

$_->finish for $standby, $primary;
done_testing();
