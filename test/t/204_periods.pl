#!/usr/bin/perl
# The query functions of a system-versioned table use an index on its history.
use strict;
use warnings;

use FindBin;
use lib $FindBin::RealBin;

use Test::More;
use Tide::Node;
use Trips qw(answers_ok need_extension);

my $node = Tide::Node->launch('periods');
need_extension($node, 'periods');

$node->sql('CREATE EXTENSION periods CASCADE');
for my $method (qw(tide ceb))
{
	my $table = "stock_$method";
	my $columns = sprintf $method eq 'tide' ? '%s' : 'tstzrange(%s)', 'system_time_start, system_time_end';
	my @updates = ("UPDATE $table SET amount = amount + 1") x 30;

	$node->sql(
		"CREATE TABLE $table (id integer PRIMARY KEY, amount integer)",
		"SELECT periods.add_system_time_period('$table')",
		"SELECT periods.add_system_versioning('$table')",
		"CREATE INDEX by_$method ON ${table}_history USING $method ($columns)",
		"INSERT INTO $table SELECT id, 0 FROM generate_series(1, 100) id", @updates);
	my $then = $node->sql('SELECT quote_literal(now())');
	$node->sql(@updates, "DELETE FROM $table WHERE id % 2 = 0", "VACUUM ANALYZE ${table}_history");

	my @calls = ("as_of($then)", map { "$_($then, timestamptz $then + '1 us')" } qw(between between_symmetric from_to));
	answers_ok($node, map { [ "SELECT sum(amount) FROM ${table}__$_", qr/Index.* by_$method/, "$method: $_" ] } @calls);
	is($node->sql("SELECT count(*), min(amount), max(amount) FROM ${table}__as_of($then)", "SELECT tide_verify('by_$method')"),
		"100|30|30\n", "$method: the table is seen as it was");
}

# periods refuses the REVOKE that pg_dump writes for a history table.
my $dump = $node->basedir . '/dump';
$node->sql('CREATE DATABASE restored');
$node->command_ok([ 'pg_dump', '--format=custom', "--file=$dump", 'postgres' ], 'pg_dump');
$node->command_ok([ 'pg_restore', '--no-privileges', '--dbname=restored', $dump ], 'pg_restore --no-privileges');
is($node->safe_psql('restored', "SELECT rows FROM tide_stats('by_$_')"), 6050, "$_: the history is indexed again")
  for qw(tide ceb);

$node->finish;
done_testing();
