#!/usr/bin/perl
# A look-up of one row costs no more when its neighbours in the index lie a
# gigabyte away in the table.  That table is a sparse file, and its visibility
# map is written here, since VACUUM marks no page that was never used.
use strict;
use warnings;

use Test::More;
use Tide::Damage;

my $node = Tide::Damage->launch('main');
my %blocks = (near => 2, far => 130_000);
my $map_page = pack('x12 S4 x4', 24, 8192, 8192, 8192 | 4) . "\x55" x (8192 - 24);
my %files;

sub insert
{
	my ($first) = @_;
	return $node->sql(map { "INSERT INTO $_ SELECT k, '[1,5)', '[1,5)' FROM generate_series($first, 200, 2) k" } keys %blocks);
}

for my $table (keys %blocks)
{
	$files{$table} = $node->data_dir . '/'
	  . $node->sql("CREATE TABLE $table (k int, by_tide int4range, by_ceb int4range)", "SELECT pg_relation_filepath('$table')");
}
insert(1);
$node->stop;
truncate $files{$_}, $blocks{$_} * 8192 or die "truncate: $!\n" for keys %blocks;
$node->start;
insert(2);
is($node->sql(q{SELECT count(*) FROM far WHERE ctid >= '(129999,0)'}), 100, 'every other key is at the far end');

for my $table (keys %blocks)
{
	$node->sql(map { "CREATE INDEX ON $table USING $_ (k, by_$_)" } qw(tide ceb));
}
$node->stop;
for my $file (values %files)
{
	open my $map, '>:raw', "${file}_vm" or die "open: $!\n";
	print {$map} $map_page x 4;
	close $map or die "close: $!\n";
}
$node->start;
$node->sql(q{UPDATE pg_class SET relallvisible = relpages WHERE relname IN ('near', 'far')});

# The other method's index, which could serve the key, is dropped until the rollback.
sub pages
{
	my ($method, $kind, $query) = @_;
	my $other = $method eq 'tide' ? 'ceb' : 'tide';
	my $plan = $node->sql('BEGIN', "DROP INDEX near_k_by_${other}_idx, far_k_by_${other}_idx",
		"SELECT force_scan('$kind', \$\$$query\$\$) \\gset",
		"$query \\gset", "EXPLAIN (ANALYZE, BUFFERS) $query", 'ROLLBACK');
	my ($pages) = $plan =~ /Buffers: shared hit=(\d+)$/m or die "no buffers in $plan\n";
	return $pages;
}

for my $method (qw(tide ceb))
{
	for my $kind ('index-only', 'count')
	{
		my $query = 'SELECT ' . ($kind eq 'count' ? 'count(*)' : 'k') . " FROM %s WHERE k = 51 AND by_$method && '[0,9)'";
		my ($far, $near) = map { pages($method, $kind, sprintf $query, $_) } qw(far near);

		is($far, $near, "$method, $kind: as many pages far as near");
	}
}

$node->finish;
done_testing();
