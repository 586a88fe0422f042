#!/usr/bin/perl
# After each write path the index is the same on a standby and after a crash.
# Replay checks every page against the primary's image of it.
use strict;
use warnings;

use Test::More;
use Tide::Node;

my $primary = Tide::Node->launch('primary', conf => ['wal_consistency_checking = generic']);
my $standby = $primary->launch_standby('standby');

# Whole pages need many rows before ceb has trees to merge; a build adds them cheaply.
my %built = (deep => 150, wide => 10_000, laden => 400);
my %rows = (deep => 150, wide => 1000, laden => 150);
my %capacity = (%Tide::Node::CAPACITY, laden => 'NULL');
my @tables = sort keys %rows;

$primary->sql('CREATE EXTENSION pageinspect',
	map { "SELECT create_spans('$_'), append_rows('$_', $built{$_})" } @tables);
$primary->sql(q{SELECT add_cargo('laden', heavy => true)});

my $indexes = q{(SELECT index FROM unnest('{deep,wide,laden}'::text[]) tbl, indexes_of(tbl)) i};

# What the pages say, apart from late rows, whose count is approximate.
my $shape = qq{
	SELECT index, rows, trees, leaves, branches, top_nodes, sealed_share
	FROM $indexes, tide_stats(index) ORDER BY 1};

my $pages_with_bytes_in_hole = qq{
	SELECT count(*)
	FROM $indexes,
		generate_series(0, pg_relation_size(index) / current_setting('block_size')::int - 1) block,
		get_raw_page(index::text, block) page, page_header(page) h
	WHERE btrim(substr(page, h.lower + 1, h.upper - h.lower), '\\x00') <> ''};

sub total
{
	my ($column) = @_;
	return map { $primary->sql("SELECT coalesce(sum($column), 0) FROM indexes_of('$_'), tide_stats(index)") } @tables;
}

# Each path: its name, a figure that it must raise, and its statements for a table.
my @paths = (
	[ build => 'rows', sub { "SELECT create_carriers('$_', $capacity{$_})" } ],
	[ 'append and pack' => 'rows', sub { "SELECT append_rows('$_', $rows{$_} / 8)" } ],
	[ split => 'leaves', sub { "SELECT append_rows('$_', $rows{$_}), add_late_rows('$_', $rows{$_} / 4)" } ],
	[ compact => '-trees', sub { "SELECT compact_indexes('$_')" } ],
	[ vacuum => '-leaves', sub { "DELETE FROM $_ WHERE t < 10 * $built{$_} OR t % 70 = 0; VACUUM $_" } ],

	# The crash has lost the free space map; a VACUUM that removes a row finds the pages again.
	[   reuse => '-free_pages',
		sub {
			(   "DELETE FROM $_ WHERE t = (SELECT max(t) FROM $_)",
				"VACUUM (INDEX_CLEANUP ON) $_",
				"SELECT append_rows('$_', $rows{$_})")
		}
	]);

for my $path (@paths)
{
	my ($name, $figure, $statements) = @$path;
	my @before = total($figure);

	$primary->sql(map { $statements->() } @tables);
	my @after = total($figure);
	cmp_ok($after[$_], '>', $before[$_], "$name changes the indexes of $tables[$_]") for 0 .. $#tables;
	is($primary->sql($pages_with_bytes_in_hole), 0, "$name leaves nothing between pd_lower and pd_upper");

	my $expected = $primary->sql($shape);
	$primary->crash_and_recover;
	$standby->catch_up_with($primary);
	is($_->sql($shape), $expected, $_->name . ": $name is replayed in full") for $primary, $standby;
	$primary->indexes_ok(\@tables, "right after $name and a crash");
	$standby->while_paused(sub { $standby->indexes_ok(\@tables, "right after $name") });
}

$_->finish for $standby, $primary;
done_testing();
