#!/usr/bin/perl
# Readers on a standby stay right while replay changes the index under them.
# There is no feedback, and the primary's WAL raises no recovery conflict.
use strict;
use warnings;

use Test::More;
use Tide::Node;

my $primary = Tide::Node->launch('primary', conf => [ 'hot_standby_feedback = off', 'max_standby_streaming_delay = 5s' ]);
my $standby = $primary->launch_standby('standby');
my @variants = $primary->variants;
my %rows = (deep => 400, wide => 6000);
my $reader = $standby->session;

sub replicate
{
	my (@statements) = @_;
	my $output = $primary->sql(@statements);

	$standby->catch_up_with($primary);
	return $output;
}

# Fetches up to n rows of a cursor, or all, and returns their number and a digest.
replicate(<<'SQL');
CREATE FUNCTION drain(c refcursor, n bigint, OUT rows bigint, OUT digest bigint) LANGUAGE plpgsql AS $$
DECLARE
	r int8range;
BEGIN
	rows := 0;
	digest := 0;
	WHILE rows IS DISTINCT FROM n LOOP
		FETCH c INTO r;
		EXIT WHEN NOT FOUND;
		rows := rows + 1;
		digest := digest + hash_range(r);
	END LOOP;
END
$$
SQL

# Opens cursors of both kinds on each index, at the start and in the middle of
# their scans, replays the statements, and tests all that the cursors return.
sub cursors_ok
{
	my ($table, $name, @statements) = @_;
	my ($rows, $digest) = split /\|/, $standby->sql("SELECT count(during), sum(hash_range(during)) FROM $table");
	my %fetched;

	$reader->sql('BEGIN');
	for my $variant (@variants)
	{
		for my $kind ('index', 'index-only')
		{
			for my $first (1, int($rows / 2))
			{
				my $cursor = "$variant $kind $first";
				my $query = "SELECT $variant FROM $table WHERE $variant IS NOT NULL";

				$fetched{$cursor} = $reader->sql(
					"SELECT force_scan('$kind', '$query') \\gset",
					qq{DECLARE "$cursor" NO SCROLL CURSOR FOR $query},
					"SELECT * FROM drain('$cursor', $first)");
			}
		}
	}
	$_->() for @statements;
	my @wrong = grep {
		my ($rows_before, $digest_before) = split /\|/, $fetched{$_};
		$reader->sql("SELECT $rows_before + rows, $digest_before + digest FROM drain('$_', NULL)") ne "$rows|$digest"
	} sort keys %fetched;
	$reader->sql('COMMIT');
	return is("@wrong", '', "$table: $name");
}

sub free_pages
{
	my ($table) = @_;
	return $primary->sql("SELECT sum(free_pages) FROM indexes_of('$table'), tide_stats(index)");
}

# Makes a table in which most rows are deleted, and most leaves hold both sorts.
#
# A cursor's pin on a heap page would hold up the replay of its pruning.  So the
# rows that stay have pages of their own, and those are not all-visible: the last
# page that a cursor has fetched is then one of them.  The early VACUUM creates
# the visibility map.
sub make_mostly_deleted
{
	my ($table) = @_;
	my $rows = $rows{$table};
	my $padding = "INSERT INTO $table (t) SELECT 0 FROM generate_series(1, 600)";

	return replicate(
		"DROP TABLE IF EXISTS $table",
		"SELECT create_spans('$table'), create_indexes('$table', $Tide::Node::CAPACITY{$table})",
		$padding,
		"VACUUM $table",
		"INSERT INTO $table (t, during) SELECT 80 * i, span(80 * i) FROM generate_series(1, $rows / 8) i",
		$padding,
		"INSERT INTO $table (t, note, during) SELECT 10 * i + 1, 1, span(10 * i + 1) FROM generate_series(1, $rows) i",
		"DELETE FROM $table WHERE note = 1");
}

for my $table (sort keys %rows)
{
	my $rows = $rows{$table};

	make_mostly_deleted($table);
	cursors_ok(
		$table,
		'cursors return no deleted row and lose none while pages are freed and reused',
		sub {
			replicate("VACUUM $table");
			my $freed = free_pages($table);
			replicate("SELECT append_rows('$table', $rows), add_late_rows('$table', $rows / 4)");
			cmp_ok(free_pages($table), '<', $freed, "$table: freed pages are reused");
		});

	# With no new row in the freed heap slots, only the visibility map can tell.
	make_mostly_deleted($table);
	cursors_ok($table, 'cursors return no row of a page that became all-visible', sub { replicate("VACUUM $table") });

	replicate("SELECT append_rows('$table', 2 * $rows)");
	cursors_ok(
		$table,
		'cursors cross a compaction',
		sub {
			cmp_ok(replicate("SELECT compact_indexes('$table')"), '>', 0, "$table: trees are merged");
			replicate("SELECT append_rows('$table', $rows / 2)");
		});
}

my $trees = q{SELECT min(trees) FROM indexes_of('grown'), tide_stats(index)};
$primary->grow_table('grown', 5, 2);
$standby->catch_up_with($primary);
is($reader->sql(q{SELECT disagreements('grown')}), '', 'a connection reads an index of two rows');
my $trees_before = $reader->sql($trees);
replicate(q{SELECT append_rows('grown', 300)}, 'VACUUM grown');
is($reader->sql(q{SELECT disagreements('grown')}), '', 'the same connection sees the trees made since');
cmp_ok($reader->sql($trees), '>', $trees_before, 'every index has more trees');

# The count under snapshots that the primary knows nothing of.
my $writer = $primary->session;
my $count = q{SELECT count(*) FROM grown WHERE tide_fitted IS NOT NULL};
like(
	$reader->sql('BEGIN ISOLATION LEVEL REPEATABLE READ', "SELECT force_scan('count', '$count')", "EXPLAIN ANALYZE $count"),
	qr/Rows From Summaries: [1-9]/, 'a standby counts from summaries');
my $rows_before = $reader->sql($count);
$writer->sql('BEGIN', q{SELECT append_rows('grown', 40), add_late_rows('grown', 40)});
replicate('DELETE FROM grown WHERE t % 50 = 0');
is($standby->sql(q{SELECT disagreements('grown')}), '', 'uncommitted and deleted rows are not counted');
$writer->sql('ROLLBACK');

# Unlike append_rows, this reads no heap page, whose pruning would end the old snapshot.
replicate('INSERT INTO grown (t, during) SELECT t, span(t) FROM generate_series(4000, 4400, 10) t');
is($standby->sql(q{SELECT disagreements('grown')}), '', 'aborted rows are not counted');
is($reader->sql(q{SELECT disagreements('grown')}), '', 'an old snapshot agrees with its heap');
is($reader->sql($count), $rows_before, 'an old snapshot counts what it did');

$_->quit for $reader, $writer;
$_->finish for $standby, $primary;
done_testing();
