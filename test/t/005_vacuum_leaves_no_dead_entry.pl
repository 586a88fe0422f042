#!/usr/bin/perl
# VACUUM removes every dead entry, however it is run and whatever runs beside it.
# It leaves each slot with its sums.
use strict;
use warnings;

use Test::More;
use Tide::IndexFile;
use Tide::Node;

my $node = Tide::Node->launch('main');
my %rows = (deep => 400, wide => 6000);

sub surplus_entries
{
	my ($table) = @_;
	return $node->sql(
		"SELECT max(abs(rows - (SELECT count(*) FROM $table))) FROM indexes_of('$table'), tide_stats(index)");
}

sub vacuum_verbose
{
	my ($settings, $options, $table) = @_;
	my (undef, undef, $messages) =
	  $node->psql('postgres', "$settings; VACUUM (VERBOSE, $options) $table", on_error_die => 1);
	return $messages;
}

for my $table (sort keys %rows)
{
	my $rows = $rows{$table};

	$node->grow_table($table, $Tide::Node::CAPACITY{$table}, $rows);
	$node->sql("DELETE FROM $table WHERE t BETWEEN 3 * $rows AND 7 * $rows", "VACUUM $table");
	$node->indexes_ok([$table], "$table: scans cross an emptied stretch");
	$node->sql("DELETE FROM $table WHERE during #> 60 OR upper_inf(during) OR during IS NULL", "VACUUM $table");
	$node->indexes_ok([$table], "$table: scans cross emptied trees");

	# Free pages lie early in the files now, so splits move entries to pages
	# that a pass in file order has already left, as well as to new ones.
	my $vacuum = $node->session;
	my $writer = $node->session;
	my $in_indexes = q{SELECT count(*) FROM pg_stat_progress_vacuum WHERE phase = 'vacuuming indexes'};
	my ($salt, $batches) = (100, 0);

	# On a busy machine VACUUM must be slower for the writer to overlap it.
	for my $delay (1, 4, 16, 64)
	{
		$writer->sql("SELECT append_rows('$table', $rows)", "DELETE FROM $table WHERE t % 20 = 0");
		$vacuum->sql("SET vacuum_cost_delay = $delay", 'SET vacuum_cost_limit = ' . ($table eq 'deep' ? 40 : 1));
		$vacuum->begin("VACUUM $table");
		$node->await('VACUUM reaches the indexes', sub { $writer->sql($in_indexes) || $vacuum->has_ended });
		while ($writer->sql($in_indexes) && $batches < 60)
		{
			$writer->sql(sprintf "SELECT add_late_rows('$table', $rows / 40, %d)", $salt++);
			$batches++;
		}
		is($vacuum->outcome, 'ok', "$table: VACUUM ends");
		is(surplus_entries($table), 0, "$table: no dead entry escaped through a split");
		last if $batches > 3;
	}
	cmp_ok($batches, '>', 3, "$table: late rows arrived while it was in the indexes");
	$writer->sql("SELECT append_rows('$table', $rows)");
	$node->indexes_ok([$table], "$table: right once the TIDs are reused");
	$_->quit for $vacuum, $writer;
}

# The numbers of slots with rows that have a place for sums, and of those that have none there.
sub count_sums
{
	my ($table) = @_;
	my ($places, $missing) = (0, 0);

	for my $path (split /\n/, $node->sql('CHECKPOINT', "SELECT pg_relation_filepath(index) FROM indexes_of('$table')"))
	{
		my $file = Tide::IndexFile->load($node->data_dir . "/$path");

		for my $block (grep { $file->get([ opaque => $_ ], 'nsummed') } $file->pages_of_kind('branch'))
		{
			my @slots = grep { $file->get($_, 'count') || !$file->get($_, 'sealed') }
			  map { [ slot => $block, $_ ] } 0 .. $file->count(slot => $block) - 1;

			$places += @slots;
			$missing += grep { !$file->get($_, 'has_sums') } @slots;
		}
	}
	return ($places, $missing);
}

my %laden = (light => 4, heavy => 'NULL');
for my $table (sort keys %laden)
{
	my @changes = (
		inserts => "SELECT append_rows('$table', 300)",
		'late rows' => "SELECT add_late_rows('$table', 100)",
		'scattered deletions' => "DELETE FROM $table WHERE t % 70 = 0",
		merges => "DELETE FROM $table WHERE t % 50 <> 0 AND t < 4000");

	$node->grow_table($table, $laden{$table}, 300, $table);
	while (my ($name, $change) = splice @changes, 0, 2)
	{
		$node->sql($change, "VACUUM (INDEX_CLEANUP ON) $table", "SELECT verify_indexes('$table')");
		my ($places, $missing) = count_sums($table);
		ok($places > 30 && $missing == 0, "$table: after $name, VACUUM leaves no slot without sums")
		  or diag "$missing of $places";
	}
	is(surplus_entries($table), 0, "$table: no dead entry is left");
	$node->sql("REINDEX TABLE $table");
	is((count_sums($table))[1], 0, "$table: a build leaves no slot without sums");
	$node->sql("SELECT append_rows('$table', 1)");
	cmp_ok((count_sums($table))[1], '>', 0, "$table: an insert takes sums away");
	$node->indexes_ok([$table], "$table: right at the end");
}

$node->sql('DELETE FROM deep WHERE t % 30 = 0', 'VACUUM (INDEX_CLEANUP OFF) deep');
cmp_ok(surplus_entries('deep'), '>', 0, 'INDEX_CLEANUP OFF leaves dead entries');
$node->indexes_ok(['deep'], 'scans and counts pass over them');

like(
	vacuum_verbose('SET min_parallel_index_scan_size = 0', 'PARALLEL 2', 'deep'),
	qr/launched 2 parallel vacuum workers for index vacuuming/, 'VACUUM runs in parallel');
is(surplus_entries('deep'), 0, 'a parallel VACUUM removes the dead entries');
$node->indexes_ok(['deep'], 'right after a parallel VACUUM');

# The least memory holds 175,000 TIDs before version 17, and about 1,500 pages' worth after.
my ($memory, $many, $fill) = $node->pg_version >= 17 ? ('64kB', 30_000, 10) : ('1MB', 200_000, 100);
$node->sql(
	"CREATE TABLE many (t bigint, key integer, during int8range, tide_fitted int8range, ceb_center int8range)
	WITH (fillfactor = $fill)",
	"INSERT INTO many SELECT t, 3, r, r, r FROM generate_series(10, 10 * $many, 10) t, span(t) r",
	'CREATE INDEX many_tide_fitted ON many USING tide (tide_fitted)',
	'CREATE INDEX many_ceb_center ON many USING ceb (ceb_center)',
	'DELETE FROM many WHERE t % 500 <> 0');
like(
	vacuum_verbose("SET maintenance_work_mem = '$memory'", 'PARALLEL 0', 'many'),
	qr/index scans: (?:[2-9]|\d\d)/, 'VACUUM makes several passes');
is(surplus_entries('many'), 0, 'several passes remove the dead entries');
$node->indexes_ok(['many'], 'right after several passes');

$node->finish;
done_testing();
