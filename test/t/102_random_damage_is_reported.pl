#!/usr/bin/perl
# Whatever the pages of an index hold, each statement gives an answer or reports
# corruption.  None crashes, hangs or fails in another way.
#
# TIDE_DAMAGE_ROUNDS sets the number of rounds, and TIDE_DAMAGE_SEED the first
# one's seed.  A round depends on its seed alone, and damages fifteen indexes.
use strict;
use warnings;

use List::Util qw(shuffle);
use Test::More;
use Tide::Damage;
use Tide::Mutations;

my $rounds = $ENV{TIDE_DAMAGE_ROUNDS} // 4;
my $first_seed = $ENV{TIDE_DAMAGE_SEED} // 1;
my %rows = (deep => 150, wide => 3000, laden => 1500);

my $node = Tide::Damage->launch('main');
my @tables;

# On tables this small TideAggregate need not win, so the server's own counting is made dear.
$node->sql(map { "ALTER FUNCTION $_ COST 1e6" } 'int8inc(bigint)', 'int8inc_any(bigint, "any")');

# Each index is built, grown, vacuumed and grown again, so that it has sealed and
# unsealed nodes, tails and free pages.
for my $variant (split /\n/, $node->sql('SELECT name, method, keyed, compacts, option FROM variants'))
{
	my ($name, $method, $keyed, $compacts, $option) = split /\|/, $variant;

	for my $shape (sort keys %rows)
	{
		my ($table, $rows) = ("${name}_$shape", $rows{$shape});
		my $columns = $keyed eq 't' ? 'key, during' : 'during';
		my $laden = $shape eq 'laden';
		my $include = $laden ? 'INCLUDE (cargo_amount, cargo_units, cargo_label, cargo_ratio)' : '';
		my $capacity = $shape eq 'deep' ? ', node_capacity = 5' : '';

		next if $laden && $name !~ /fitted|paper|ceb_keyed/;
		$node->sql(
			"CREATE TABLE $table (t bigint, key integer GENERATED ALWAYS AS (nullif(t / 10 % 5, 0)) STORED, during int8range)",
			$laden ? "SELECT add_cargo('$table')" : (),
			"SELECT append_rows('$table', $rows / 2)",
			"CREATE INDEX ${table}_index ON $table USING $method ($columns) $include WITH ($option$capacity)",
			"SELECT append_rows('$table', $rows / 2)",
			"DELETE FROM $table WHERE t BETWEEN $rows AND 2 * $rows",
			"VACUUM ANALYZE $table",
			"SELECT append_rows('$table', $rows / 5)");
		push @tables, { name => $table, rows => $rows, laden => $laden, keyed => $keyed eq 't', compacts => $compacts eq 't' };
	}
}

# The settings that force each kind of scan, and what to select.
my %scans = (
	'Index Scan' => [ 'SET enable_bitmapscan = off', 'sum(t)' ],
	'Index Only Scan' => [ 'SET enable_bitmapscan = off', q{length(string_agg(during::text, ''))} ],
	'Bitmap Index Scan' => [ 'SET enable_indexscan = off', 'sum(t)' ],
	'TideCount' => [ 'SET enable_bitmapscan = off', 'count(*)' ],
	'Parallel Index Scan' => [ 'SET enable_bitmapscan = off; SET max_parallel_workers_per_gather = 1', 'sum(t)' ]);
my @settings = map { "SET $_" } q{statement_timeout = '20s'}, 'enable_seqscan = off', 'parallel_setup_cost = 0',
  'parallel_tuple_cost = 0', 'cpu_tuple_cost = 1', 'min_parallel_index_scan_size = 0', 'min_parallel_table_scan_size = 0';

sub scan
{
	my ($table, $kind, $condition, $prefix) = @_;
	my ($setting, $output) = @{ $scans{$kind} };

	return "RESET enable_bitmapscan; RESET enable_indexscan; RESET max_parallel_workers_per_gather; $setting; "
	  . ($prefix // '') . " SELECT $output FROM $table->{name} WHERE $condition";
}

# Only tide has ordered scans; ceb sorts.
sub ordered_scans
{
	my ($table, $prefix) = @_;
	my $condition = $table->{keyed} ? 'key = 2' : 'true';

	return map {
		'RESET enable_indexscan; SET enable_bitmapscan = off; SET enable_sort = off; '
		  . ($prefix // '')
		  . " SELECT $_->[0] FROM $table->{name} WHERE $condition ORDER BY $_->[1]; RESET enable_sort"
	} [ 't', 'lower(during)' ], [ 't', 'upper(during) DESC NULLS LAST LIMIT 20' ], [ 'during', 'during DESC' ];
}

# Totals, buckets, and a join that is long enough to sort the bounds.
sub aggregates
{
	my ($table, $prefix) = @_;
	my $key = $table->{keyed} ? 'key, ' : '';

	return map {
		'RESET enable_indexscan; SET enable_bitmapscan = off; SET max_parallel_workers_per_gather = 0; '
		  . ($prefix // '')
		  . " SELECT $_"
	} "min(lower(during)), max(upper(during)), sum(upper(during)), count(during) FROM $table->{name}",
	  "count(*), avg(lower(during)) FROM $table->{name} GROUP BY ${key}upper(during) / 1000",
	  "count(*) FROM generate_series(0::bigint, 6000, 100) AS n JOIN $table->{name} ON during && int8range(n, n + 900)";
}

# Carried columns are returned, also in order, tested and summed.
sub cargo_reads
{
	my ($table) = @_;

	return if !$table->{laden};
	return map {
		"RESET enable_indexscan; SET enable_bitmapscan = off; SET max_parallel_workers_per_gather = 0; SELECT $_->[0] FROM $table->{name} WHERE $_->[1]"
	} [ 'sum(hashtext(ROW(cargo_amount, cargo_units, cargo_label, cargo_ratio)::text))', 'during IS NOT NULL' ],
	  [ 'cargo_amount, cargo_label', ($table->{keyed} ? 'key = 2' : 'true') . ' ORDER BY lower(during) LIMIT 300' ],
	  [ 'count(*)', q{during #> 5 AND cargo_amount > 20 AND cargo_ratio <= 0 AND cargo_label IN ('', 'kind 1')} ],
	  [ 'sum(cargo_amount), min(cargo_amount), sum(cargo_units)', 'during IS NOT NULL' ];
}

sub reads
{
	my ($table) = @_;
	my $at = int rand 12 * $table->{rows};
	my @conditions = (
		"during @> ${at}::bigint", "during && int8range($at, NULL)", "upper(during) < $at", 'during #> 40',
		"during -|- int8range($at, $at + 50)", 'during IS NULL', "during <@ '{[0,500), [900,)}'::int8multirange",
		$table->{keyed} ? ('key = 2', "key IN (1, 3) AND during @> ${at}::bigint") : ());

	return (
		(map { scan($table, $_, 'during IS NOT NULL') } sort keys %scans),
		(map { scan($table, Tide::Mutations::pick(grep { !/Parallel/ } sort keys %scans), $_) } @conditions),
		ordered_scans($table),
		aggregates($table),
		cargo_reads($table),
		map { "SELECT $_('$table->{name}_index')" } qw(tide_stats tide_column_stats tide_trees tide_nodes tide_verify));
}

# A damaged entry can seem to end later, so a refusal under iet = strict is an answer.
sub writes
{
	my ($table) = @_;
	my ($name, $rows) = @$table{qw(name rows)};
	my $strict = "ALTER INDEX ${name}_index SET (iet = strict); PERFORM append_rows('$name', 5); "
	  . "ALTER INDEX ${name}_index RESET (iet)";

	return (
		"SELECT append_rows('$name', $rows / 3)",
		(map { "SELECT add_late_rows('$name', $rows / 8, $_)" } 1 .. 3),
		"DO \$\$ BEGIN $strict; EXCEPTION WHEN check_violation THEN END \$\$",
		"DELETE FROM $name WHERE t % 30 = 0; VACUUM $name",
		"DELETE FROM $name WHERE t < 6 * $rows; VACUUM $name",
		$table->{compacts} ? "SELECT tide_compact('${name}_index')" : ());
}

my $corruption = qr/ERROR:  XX002: .*\n(?:DETAIL: .*\n)?HINT: .*REINDEX.*/;

# Returns the number of statements that reported corruption.
sub round_ok
{
	my ($seed, $damaged) = @_;
	my $files = $node->copy_database;
	my @steps = map { { sql => $_, damage => 'none' } } @settings;

	srand $seed;
	for my $table (@tables)
	{
		my $file = $files->{"$table->{name}_index"};
		my $damage = $damaged ? Tide::Mutations::mutate($file) : 'none';

		$file->save;
		push @steps, map { { sql => $_, damage => $damage } } reads($table), shuffle(writes($table)), reads($table);
	}

	my @complaints = $node->complaints(map { $_->{sql} } @steps);
	my @faults = grep { ($complaints[$_] =~ s/$corruption//gr) =~ /ERROR|FATAL|PANIC|WARNING|connection/ } keys @steps;

	is(join('', map { "$steps[$_]{damage}\n$steps[$_]{sql}\n$complaints[$_]\n" } @faults), '',
		$damaged ? "seed $seed: only answers and reports of corruption" : 'the statements run on sound indexes');
	return scalar grep { /$corruption/ } @complaints;
}

for my $kind (sort keys %scans)
{
	my $plans = $node->sql(@settings, map { scan($_, $kind, 'during IS NOT NULL', 'EXPLAIN') } @tables);

	is(scalar(() = $plans =~ /$kind/g), scalar @tables, "each table is read by $kind");
}
my @ordered = map { ordered_scans($_, 'EXPLAIN') } grep { $_->{name} =~ /^tide/ } @tables;
is(scalar(() = $node->sql(@settings, @ordered) =~ /tide_order/g), scalar @ordered, 'tide is read in order');
my @aggregates = map { aggregates($_, 'EXPLAIN') } @tables;
is(scalar(() = $node->sql(@settings, @aggregates) =~ /TideAggregate/g), scalar @aggregates, 'aggregates come from the index');
is(round_ok(0, 0), 0, 'no corruption is reported without damage');

my $reports = 0;
$reports += round_ok($_, 1) for $first_seed .. $first_seed + $rounds - 1;
cmp_ok($reports, '>', 0, "the damage reached the server, which made $reports reports");

$node->finish;
done_testing();
