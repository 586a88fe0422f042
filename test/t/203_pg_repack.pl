#!/usr/bin/perl
# pg_repack rebuilds tables and indexes, and carries over what is written meanwhile.
use strict;
use warnings;

use FindBin;
use lib $FindBin::RealBin;

use IPC::Run;
use Test::More;
use Tide::Node;
use Trips qw(need_extension trips trips_ok);

my $node = Tide::Node->launch('repack');
need_extension($node, 'pg_repack');

my @repack = ('pg_repack', '--host', $node->host, '--port', $node->port, '--dbname', 'postgres');
my $definitions = q{SELECT indexdef FROM pg_indexes WHERE schemaname = 'public' ORDER BY 1};
my $session = $node->session;

# Runs a function between the copy of a table and the swap of its files, for which
# pg_repack awaits the session's transaction.  Returns the errors.
sub repack_during
{
	my ($table, $writes) = @_;
	my $output = '';

	$session->sql('BEGIN', 'SELECT 1');
	my $run = IPC::Run::start([ @repack, "--table=$table", '--order-by=upper(during)' ], '>&', \$output);
	$node->await('pg_repack has copied the table', sub { $run->pump_nb; $output =~ /Waiting for|ERROR/ });
	$writes->();
	$session->sql('COMMIT');
	return $run->finish ? '' : $output;
}

$node->sql('CREATE EXTENSION pg_repack');
for my $method (qw(tide ceb))
{
	my ($table, $index) = ("trips_$method", "by_$method");
	my $file = "SELECT pg_relation_filenode('$index')";
	my $digest = "SELECT count(*), sum(id # hash_range(during)) FROM $table";

	$node->sql(
		"CREATE TABLE $table AS " . trips(1, 15000) . 'ORDER BY id DESC',
		"ALTER TABLE $table ADD PRIMARY KEY (id), ADD room integer, ADD stay int4range,
			ADD EXCLUDE USING $method (room WITH =, stay WITH &&)",
		"CREATE INDEX $index ON $table USING $method (during) WITH (iet = strict, iet_slack = '5 min')");
	my ($defined, $old_file) = map { $node->sql($_) } $definitions, $file;

	my $rows;
	my $writes = sub {
		$rows = $node->sql(
			"INSERT INTO $table " . trips(15001, 15200),
			"UPDATE $table SET room = id, stay = '[1,5)' WHERE id % 101 = 0",
			"DELETE FROM $table WHERE id % 97 = 0", $digest);
	};
	is(repack_during($table, $writes), '', "$method: pg_repack succeeds");
	isnt($node->sql($file), $old_file, "$method: the index has a new file");
	is($node->sql($digest), $rows, "$method: the concurrent writes are kept");
	$node->sql("VACUUM ANALYZE $table");
	trips_ok($node, $table, [$index], "$method: repacked table");
	$session->begin("UPDATE $table SET room = 101 WHERE id = 202");
	is($session->outcome, '23P01', "$method still excludes");

	$old_file = $node->sql($file);
	$node->command_ok([ @repack, "--index=$index" ], "$method: pg_repack --index");
	isnt($node->sql($file), $old_file, "$method: and another");
	trips_ok($node, $table, [$index], "$method: repacked index");
	is($node->sql($definitions), $defined, "$method: the definitions are the same");
}

# A strict index accepts a row that is late only for an uncommitted one.  pg_repack
# then replays both in one transaction.
my $overtaken = sub {
	$session->sql('INSERT INTO trips_tide ' . trips(16100, 16100));
	$node->sql('INSERT INTO trips_tide ' . trips(16000, 16000));
};
like(repack_during('trips_tide', $overtaken), qr/ERROR.*index/, 'overtaking writers stop the repack of a strict index');
trips_ok($node, 'trips_tide', ['by_tide'], 'which is left as it was');
$node->sql('DELETE FROM trips_tide WHERE id >= 16000', 'ALTER INDEX by_tide SET (iet = reorder)');
is(repack_during('trips_tide', $overtaken), '', 'but not that of one that reorders');

$session->quit;
$node->finish;
done_testing();
