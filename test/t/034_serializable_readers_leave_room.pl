#!/usr/bin/perl
# Beside an old transaction the server keeps every reader's predicate locks.
# Readers must not run it out of them, and the coarser locks that they turn to
# must still conflict with each row that they would have found.
#
# The test server's pool is less than half the default.  TIDE_READERS sets the
# number of transactions in each run.
use strict;
use warnings;

use PostgreSQL::Test::Utils qw(append_to_file run_command);
use Test::More;
use Tide::Node;

my $READERS = $ENV{TIDE_READERS} // 2000;
my $ROWS = 40_000;
srand($ENV{TIDE_SEED} // 1);

my $node = Tide::Node->launch('main', conf => [ 'enable_seqscan = off', 'enable_bitmapscan = off' ]);
my ($old, $reader, $writer) = map { $node->session } 1 .. 3;

# Row n is in room n % 100 and part n % 40, and starts in hour n.
$node->sql(<<"SQL");
CREATE TABLE turn (n integer);
CREATE FUNCTION int8_hours(first bigint, n bigint) RETURNS int8range
	IMMUTABLE RETURN int8range(first * 3600000000, (first + n) * 3600000000);
CREATE FUNCTION ts_hours(first bigint, n bigint) RETURNS tsrange IMMUTABLE
	RETURN tsrange('2020-01-01'::timestamp + first * interval '1 h', '2020-01-01'::timestamp + (first + n) * interval '1 h');
CREATE TABLE bookings AS
	SELECT n % 40 AS part, n % 100 AS room, int8_hours(n, 1) AS int8, ts_hours(n, 1) AS ts FROM generate_series(1, $ROWS) n;
CREATE TABLE keyed AS TABLE bookings;
CREATE TABLE parts (LIKE bookings) PARTITION BY LIST (part);
SELECT format('CREATE TABLE part%s PARTITION OF parts FOR VALUES IN (%1\$s)', n) FROM generate_series(0, 39) n \\gexec
INSERT INTO parts TABLE bookings;
CREATE INDEX ON bookings USING tide (int8);
CREATE INDEX ON bookings USING ceb (ts);
CREATE INDEX ON keyed USING ceb (room, int8);
CREATE INDEX ON keyed USING tide (room, ts);
CREATE INDEX ON parts USING tide (room, int8);
VACUUM ANALYZE
SQL

# Runs a query in many transactions, and returns what they complained of.
sub read_often
{
	my ($query) = @_;
	my $script = $node->basedir . '/readers.sql';

	unlink $script;
	append_to_file($script, <<"END");
\\set room random(0, 99)
\\set part random(0, 39)
\\set hour random(0, $ROWS)
\\set hours pow(4, random(0, 3))
$query;
END
	local $ENV{PGOPTIONS} = '-c default_transaction_isolation=serializable';
	my ($output, $errors) = run_command(
		[ qw(pgbench --no-vacuum --random-seed=1), "--transactions=$READERS", "--file=$script", $node->connstr('postgres') ]);
	return $output =~ m{processed: $READERS/} ? '' : $errors;
}

# The outcome of inserting a row that a concurrent query has missed, in a cycle with it
sub skew
{
	my ($query, $table, $row) = @_;

	$writer->sql('BEGIN ISOLATION LEVEL SERIALIZABLE', 'SELECT count(*) FROM turn');
	$reader->sql('BEGIN ISOLATION LEVEL SERIALIZABLE', $query, 'INSERT INTO turn VALUES (1)', 'COMMIT');
	$writer->begin("INSERT INTO $table VALUES ($row); COMMIT");
	return $writer->outcome;
}

sub fill_in
{
	my ($text, %values) = @_;
	return $text =~ s/:(\w+)/$values{$1}/gr;
}

my $row = ':part, :room, int8_hours(:hour, :hours), ts_hours(:hour, :hours)';
for my $case (
	[ bookings => 'int8 && int8_hours(:hour, :hours)' ],
	[ bookings => 'ts && ts_hours(:hour, :hours)' ],
	[ keyed => 'room = :room AND int8 && int8_hours(:hour, :hours)' ],
	[ keyed => 'room = :room AND ts && ts_hours(:hour, :hours)' ],
	[ parts => 'part = :part AND room = :room AND int8 && int8_hours(:hour, :hours)' ])
{
	my ($table, $condition) = @$case;
	my $query = "SELECT count(*) FROM $table WHERE $condition";
	my @missed;

	like($node->sql(fill_in("EXPLAIN $query", part => 1, room => 1, hour => 1, hours => 1)),
		qr/Index Cond: .*&&/, "$table, $condition: the index is used");
	$old->sql('BEGIN ISOLATION LEVEL SERIALIZABLE', 'SELECT');
	is(read_often($query), '', 'no reader fails beside an old transaction');

	for (1 .. 20)
	{
		my %read = (part => int rand 40, room => int rand 100, hour => int rand $ROWS, hours => 4**int rand 4);
		my $values = fill_in($row, %read, hour => $read{hour} + int rand $read{hours}, hours => 8**int rand 5);
		my $outcome = eval { skew(fill_in($query, %read), $table, $values) } // $@;

		push @missed, "$outcome: $values" if $outcome ne '40001';
	}
	is(join("\n", @missed), '', 'and each write skew is still noticed');
	$old->sql('COMMIT');
}

# With the pool empty again, an instant is locked as finely as the rows are long.
my $stab = 'SELECT count(*) FROM bookings WHERE int8 @> lower(int8_hours(100, 1))';
is(skew($stab, 'bookings', fill_in($row, part => 1, room => 1, hour => 100, hours => 1)),
	'40001', 'a stab conflicts with a row at its time');
is(skew($stab, 'bookings', fill_in($row, part => 1, room => 1, hour => 200, hours => 1)),
	'ok', 'but not with a later one');

$_->quit for $old, $reader, $writer;
$node->finish;
done_testing();
