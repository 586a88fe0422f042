#!/usr/bin/perl
# A serializable scan conflicts with the later insert of any row that it would
# have found.  Conditions and rows are random; TIDE_SEED chooses others.
#
# The conflict in the other direction comes from a table without an index, so
# the cycle depends on one scan and one row.
use strict;
use warnings;

use Test::More;
use Tide::Node;

my $ROUNDS = 100;
srand($ENV{TIDE_SEED} // 1);

my $node = Tide::Node->launch('main');
my ($reader, $writer) = ($node->session, $node->session);
$node->sql('CREATE TABLE turn (n integer)');

# The bits of each type's values, and how to write one.
my %types = (
	int4 => { bits => 29, length => '%d::bigint', value => '(%d)::int4' },
	int8 => { bits => 61, length => '%d::bigint', value => '(%d)::int8' },
	date => { bits => 19, length => '%d::bigint', value => q{(date '2000-01-01' + %d)} },
	ts => { bits => 52, length => q{interval '%d us'}, value => q{(timestamp '2000-01-01' + interval '%d us')} });
my %nodes = (index => 'Index Scan', bitmap => 'Bitmap Index Scan', 'index-only' => 'Index Only Scan', count => 'TideCount');

# A round takes all its values from a few, so that bounds often coincide.
my ($type, @points);

sub pick
{
	my (@choices) = @_;
	return $choices[ rand @choices ];
}

# Values at any scale, on and beside the multiples of a power of two.
sub choose_points
{
	my $bits = $types{$type}{bits};
	my $base = pick(-1, 1) * (int(rand 32) << int rand $bits - 5);

	@points = map { $base + (int(rand 40) << int rand $bits - 6) + pick(-1, 0, 0, 1) } 1 .. 5;
	return;
}

sub bounds
{
	my @bounds = map { sprintf $types{$type}{value}, $_ } sort { $a <=> $b } pick(@points), pick(@points);

	$bounds[0] = pick('NULL', $type =~ /int/ ? () : q{'-infinity'}) if rand() < 0.12;
	$bounds[1] = pick('NULL', $type =~ /int/ ? () : q{'infinity'}) if rand() < 0.12;
	return @bounds;
}

sub point { return sprintf $types{$type}{value}, pick(@points); }
sub range { return sprintf "${type}range(%s, %s, '%s')", bounds(), pick(qw{[) [] (] ()}); }
sub multirange { return "${type}multirange(" . join(', ', map { range() } 0 .. rand 6) . ')'; }
sub operator { return pick(qw(&& && @> <@ = << >> &< &> -|-)); }
sub comparison { return pick(qw(< <= = >= >)); }

sub range_condition
{
	return pick(
		(sub { 'r ' . operator() . ' ' . range() }) x 4,
		sub { 'r ' . pick(qw(&& <@ @> << >>)) . ' ' . multirange() },
		sub { 'r && ' . multirange() },
		sub { 'r @> ' . point() },
		sub { pick('lower(r) ', 'upper(r) ') . comparison() . ' ' . point() },
		sub { 'r ' . pick('#>', '#<') . ' ' . sprintf $types{$type}{length}, abs(pick(@points) - pick(@points)) },
		sub { pick('r IS NULL', 'r IS NOT NULL', 'isempty(r)', 'upper_inf(r)', 'lower_inf(r)') })->();
}

sub column_condition
{
	return 't0 ' . pick(qw(< <= >=)) . ' ' . point() . ' AND t1 ' . pick(qw(> >= <=)) . ' ' . point();
}

sub pair_condition
{
	return pick('t0 ', 't1 ') . pick((comparison() . ' ' . point()) x 5, 'IS NULL', 'IS NOT NULL');
}

sub key_conditions
{
	return (pick('k = 1', 'k = 1', 'k = 0', 'k IS NULL', 'k IS NOT NULL', 'k IN (0, 2)', 'k > 0', 'true'),
		pick(q{l = 'a'}, q{l = 'a'}, 'l IS NULL', 'true'));
}

# Returns the values of a random row that satisfies a condition, or ''.
sub matching_row
{
	my ($table, $condition) = @_;
	my $columns = sub { $table =~ /pair/ && rand() < 0.4 ? reverse bounds() : bounds() };
	my $ranges = join ', ', map { sprintf '(%s, %s, %s)', rand() < 0.05 ? 'NULL' : range(), $columns->() } 1 .. 12;
	my $shift = int rand 1000;

	return $writer->sql(
		"SELECT format('%L, %L, %L, %L, %L', k, l, r, t0, t1)
		FROM unnest('{0,1,2,NULL}'::int[]) k, unnest('{a,b,NULL}'::text[]) l,
			(SELECT r, t0, t1 FROM $table WHERE false UNION ALL VALUES (NULL, @{[ point() ]}, NULL), $ranges) ranges
		WHERE $condition ORDER BY hashtext(concat(k, l, r, $shift)) LIMIT 1");
}

# Runs the two transactions, and returns the outcome of the writer's.
sub skew
{
	my ($table, $row, @reads) = @_;

	$writer->sql('BEGIN ISOLATION LEVEL SERIALIZABLE', 'SELECT count(*) FROM turn');
	$reader->sql('BEGIN ISOLATION LEVEL SERIALIZABLE', @reads, 'INSERT INTO turn VALUES (1)', 'COMMIT');
	$writer->begin("INSERT INTO $table VALUES ($row); COMMIT");
	return $writer->outcome;
}

sub test_index
{
	my ($table, $method, $columns) = @_;
	my $keyed = $columns =~ /^k/;
	my ($tried, @missed) = (0);

	$node->sql(
		"CREATE TABLE $table AS SELECT 0 AS k, text '' AS l, r, lower(r) AS t0, upper(r) AS t1
		FROM (SELECT NULL::${type}range) none (r) WHERE false",
		"CREATE INDEX ON $table USING $method ($columns)");

	for (1 .. $ROUNDS)
	{
		choose_points();
		my @terms =
		    $table =~ /pair/ ? map { pair_condition() } 0 .. rand 2
		  : $columns =~ /t0/ ? column_condition()
		  :                    map { range_condition() } 0 .. rand 1.4;
		my $condition = join ' AND ', @terms, $keyed ? key_conditions() : ();
		my $row = matching_row($table, $condition) or next;

		my $kind = pick(sort keys %nodes);
		my $enable = "SELECT enable_only(enabled) FROM scan_kinds WHERE kind = '$kind'";
		my $query = 'SELECT count(' . ($kind eq 'count' ? '*' : $table =~ /pair/ ? 't0' : 'r') . ") FROM $table WHERE";
		next unless $reader->sql('BEGIN', $enable, "EXPLAIN $query $condition", 'COMMIT') =~ /$nodes{$kind}.*Index Cond/s;

		# Earlier reads make the locks coarser, until one covers the index.
		my @earlier = map { "$query k = $_ + 10 AND r @> " . point() } 1 .. ($keyed ? pick(0, 0, 0, 4, 40) : 0);
		my $outcome = skew($table, $row, $enable, @earlier, "$query $condition");

		$tried++;
		next if $outcome eq '40001';
		push @missed, "$outcome: $kind scan for $condition, row $row";
		$node->sql("TRUNCATE $table");
	}
	cmp_ok($tried, '>', $ROUNDS / 4, "$table: many rounds have a matching row and the intended plan");
	is(join("\n", @missed), '', "$table: each of them fails to serialize");
	return;
}

for my $name (sort keys %types)
{
	$type = $name;
	test_index("${type}_plain", pick(qw(tide ceb)), 'r');
	test_index("${type}_keyed", pick(qw(tide ceb)), 'k, l, r');
	test_index("${type}_columns", pick(qw(tide ceb)), "${type}range(t0, t1)") if $type =~ /int4|ts/;
	test_index("${type}_pair", pick(qw(tide ceb)), $type eq 'date' ? 'k, l, t0, t1' : 't0, t1');
}

is( skew('int4_pair', q{1, 'b', NULL, 9, 1}, 'SET LOCAL enable_seqscan = off', 'SELECT FROM int4_pair WHERE t0 > 8 AND t1 < 2'),
	'40001', 'a reversed row conflicts with a scan that would have found it');

is( skew('int4_keyed', q{1, 'b', '[1,9)'}, 'SET LOCAL enable_seqscan = off', q{SELECT FROM int4_keyed WHERE k = 1 AND l = 'a'}),
	'ok', 'a row with another second key commits');

# Only the workers read the index.
my $parallel = q{SELECT sum(n) FROM shared WHERE r && '[100,200)'};
$node->sql(
	'CREATE TABLE shared WITH (parallel_workers = 2) AS SELECT int4range(n, n + 5) AS r, n FROM generate_series(1, 9000) n',
	'CREATE INDEX ON shared USING tide (r)',
	'ANALYZE shared');
$reader->sql(
	(map { "SET $_ = 0" } qw(parallel_setup_cost parallel_tuple_cost min_parallel_index_scan_size)),
	(map { "SET $_ = off" } qw(parallel_leader_participation enable_seqscan enable_bitmapscan)),
	'SET max_parallel_workers_per_gather = 2',
	'SET cpu_tuple_cost = 10');
like($reader->sql("EXPLAIN ANALYZE $parallel"), qr/Launched: [12].*Parallel Index Scan/s, 'workers scan the index');
is(skew('shared', q{'[150,151)'}, $parallel), '40001', 'their locks conflict with a row that they would have found');
is(skew('shared', q{'[8000,8001)'}, $parallel), 'ok', 'but not with a distant one');

$_->quit for $reader, $writer;
$node->finish;
done_testing();
