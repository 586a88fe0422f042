#!/usr/bin/perl
# Indexes whose pages are not in WAL: those of unlogged tables, and those built
# under wal_level = minimal.  No checkpoint comes between a build and the crash.
use strict;
use warnings;

use Test::More;
use Tide::Node;

my $primary = Tide::Node->launch('primary');
my $standby = $primary->launch_standby('standby');

$primary->sql(q{SELECT create_spans('unlogged', true), append_rows('unlogged', 200)},
	q{SELECT create_indexes('unlogged', 5), append_rows('unlogged', 200)});
$primary->sql(q{SELECT create_spans('laden', true), add_cargo('laden'), create_carriers('laden', 5), append_rows('laden', 50)});
$primary->crash_and_recover;
$standby->catch_up_with($primary);
$standby->promote;

for my $node ($primary, $standby)
{
	is($node->sql(q{SELECT count(*), sum(rows) FROM unnest('{unlogged,laden}'::text[]) t, indexes_of(t), tide_stats(index)}),
		'12|0', $node->name . ': unlogged indexes are reset');
	$node->sql(q{SELECT append_rows('unlogged', 300), append_rows('laden', 100)});
	$node->indexes_ok([qw(unlogged laden)], 'unlogged indexes take new rows');
}
$standby->finish;

$primary->sql(q{ALTER TABLE unlogged SET LOGGED});
$primary->append_conf('postgresql.conf', "wal_level = minimal\nmax_wal_senders = 0");
$primary->restart;

# At commit a new file is synced if it is above the threshold, and logged if below.
my %thresholds = (synced => '0', logged => '1GB');
for my $table (sort keys %thresholds)
{
	$primary->sql(
		"SET wal_skip_threshold = '$thresholds{$table}'",
		'BEGIN',
		"SELECT create_spans('$table'), append_rows('$table', 200)",
		"SELECT create_indexes('$table', 5), append_rows('$table', 100)",
		'COMMIT',
		"SELECT append_rows('$table', 50), add_late_rows('$table', 50)");
}
$primary->crash_and_recover;
$primary->indexes_ok([$_], "a build under wal_level = minimal survives, $_ at commit") for sort keys %thresholds;
$primary->indexes_ok(['unlogged'], 'an index survives once its table is set logged');

$primary->finish;
done_testing();
