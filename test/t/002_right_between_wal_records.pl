#!/usr/bin/perl
# The index is right wherever WAL ends, also in the middle of a split, a VACUUM
# or a compaction.  A standby replays up to chosen records and is checked there.
# TIDE_WAL_STOPS is the number of records to stop at in each operation.
use strict;
use warnings;

use List::Util qw(shuffle);
use Test::More;
use Tide::Node;

my $stops = $ENV{TIDE_WAL_STOPS} // 6;
my $primary = Tide::Node->launch('primary');

srand($ENV{SEED} // 1);
$primary->sql('CREATE EXTENSION pg_walinspect');
$primary->grow_table('spans', 3, 80);
$primary->grow_table('laden', 3, 80, 'light');
$primary->sql(map { ("VACUUM $_", "SELECT append_rows('$_', 80)") } qw(spans laden));
$primary->backup('start');

# Each is run on the table that carries nothing, and then on the other.
my @operations = (
	inserts => q{SELECT append_rows('spans', 10), add_late_rows('spans', 10)},
	compaction => q{SELECT compact_indexes('spans')},
	VACUUM => 'DELETE FROM spans WHERE t < 500 OR t % 30 = 0; VACUUM spans');
my @targets;

while (my ($name, $statements) = splice @operations, 0, 2)
{
	my $from = $primary->flush_wal;

	$primary->sql($statements, $statements =~ s/spans/laden/gr);
	my $to = $primary->flush_wal;
	my @records = split /\n/, $primary->sql(
		"SELECT start_lsn FROM pg_get_wal_records_info('$from', '$to') WHERE resource_manager = 'Generic'");

	cmp_ok(scalar @records, '>', 1, "$name: several WAL records");
	push @targets, map { [ $name, $records[$_] ] } sort { $a <=> $b } grep { defined } (shuffle 0 .. $#records)[ 0 .. $stops - 1 ];
}

my $standby = Tide::Node->new('standby');
$standby->init_from_backup($primary, 'start', has_streaming => 1);

for my $target (@targets)
{
	my ($name, $lsn) = @$target;

	$standby->append_conf('postgresql.conf', "recovery_target_lsn = '$lsn'");
	$standby->start;
	$standby->await_query(q{SELECT pg_get_wal_replay_pause_state() = 'paused'});
	$standby->indexes_ok([qw(spans laden)], "right in the middle of $name, at $lsn");
	$standby->stop('immediate');
}

$_->finish for $standby, $primary;
done_testing();
