#!/usr/bin/perl
# A count finds the one clear bit among blocks that span two pages of the
# visibility map.  The table is a sparse file, and its map is written here, since
# VACUUM marks no page that was never used.
use strict;
use warnings;

use Test::More;
use Tide::Damage;

my $node = Tide::Damage->launch('main');
my $page_header = pack 'x12 S4 x4', 24, 8192, 8192, 8192 | 4;
my $map_bytes = 8192 - length $page_header;
my $boundary = 4 * $map_bytes;
my $query = q{SELECT count(*) FROM t WHERE r && '[0,9)'};
my $force = "SELECT force_scan('count', \$\$$query\$\$) \\gset";

# The map is read by words of 32 blocks where it can be, and otherwise by bits.
my @blocks = map { $boundary + $_ } -100, -1, 0, 1, 40, 70;
my $file = $node->data_dir . '/' . $node->sql('CREATE TABLE t (r int4range)', q{SELECT pg_relation_filepath('t')});

# A new session inserts into the last block.
for my $block (@blocks)
{
	truncate $file, ($block + 1) * 8192 or die "truncate: $!\n";
	$node->sql(q{INSERT INTO t SELECT '[1,5)' FROM generate_series(1, 5)});
}
my $rows = "FROM t WHERE ctid >= '($blocks[0],0)'";
is($node->sql("SELECT DISTINCT (ctid::text::point)[0] $rows ORDER BY 1"), join("\n", @blocks), 'rows lie on both sides');
$node->sql('CREATE INDEX ON t USING tide (r)', q{UPDATE pg_class SET relallvisible = relpages WHERE relname = 't'});

# Marks all blocks as all-visible, except the given ones.
sub write_map
{
	my (@clear) = @_;
	my $bits = "\x55" x (2 * $map_bytes);

	vec($bits, $_, 2) = 0 for @clear;
	$node->stop;
	open my $map, '>:raw', "${file}_vm" or die "open: $!\n";
	print {$map} map { $page_header . $_ } unpack "(a$map_bytes)*", $bits;
	close $map or die "close: $!\n";
	return $node->start;
}

write_map();
like($node->sql('BEGIN', $force, "EXPLAIN ANALYZE $query"), qr/Summaries: 30\b/, 'with every bit set, no entry is examined');

for my $block (@blocks)
{
	write_map($block);
	my ($expected, $counted) = split /\n/,
	  $node->sql('BEGIN', "DELETE FROM t WHERE ctid = '($block,1)'", "SELECT count(*) $rows", $force, $query, 'ROLLBACK');
	is($counted, $expected, "a row deleted in block $block is not counted");
}

$node->finish;
done_testing();
