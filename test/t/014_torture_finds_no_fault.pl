#!/usr/bin/perl
# A primary and a standby under the load of test/torture/Workload.pm, killed at
# random moments.  A fault is an answer that differs from the heap's, an index
# that fails tide_verify, an unexpected error, or an alarm in a server's log.
use strict;
use warnings;

use FindBin;
use lib "$FindBin::RealBin/../torture";

use List::Util qw(sum0);
use Test::More;
use Tide::Node;
use Time::HiRes qw(sleep);
use Workload;

my $seed = $ENV{TIDE_TORTURE_SEED} // 1;
my $short_run = 5;
my $crashes = $ENV{TIDE_TORTURE_CRASHES} // $short_run;
my $report = $ENV{TIDE_TORTURE_CRASHES} ? \&diag : \&note;

# Small buffers put pages and WAL on disk at odd moments, where a kill keeps them.
my $primary = Tide::Node->launch(
	'primary',
	conf => [
		'shared_buffers = 8MB', 'wal_buffers = 32kB',
		'wal_keep_size = 256MB', 'deadlock_timeout = 50ms',
		'max_standby_streaming_delay = 100ms', 'log_checkpoints = off',
		'wal_retrieve_retry_interval = 200ms'
	]);
my $workload = Workload->new($primary);
my $standby = $primary->launch_standby('standby');
my (%totals, @faults);

# Deadlocks, unless they are on the index's own locks; recovery conflicts; timeouts;
# and the rest of a transaction that met one of those.
# An index that REINDEX CONCURRENTLY drops can also vanish under tide_compact,
# whose argument was resolved before, and under a standby's planner.
my $harmless = qr/^(?:40P01(?!.* on page )|40001|57014|25P02)/s;
my %harmless = (
	primary => qr/$harmless|^42P01: relation with OID|^P0002: nothing was shed/,
	standby => qr/$harmless|^XX000: could not open relation with OID/);

# Ends a server by an immediate shutdown, or by killing one or all of its processes.
sub crash
{
	my ($node, $control) = @_;
	my @pids = split /\n/, $control->sql('SELECT pid FROM pg_stat_activity ORDER BY backend_start DESC');
	my $how = int rand 3;

	if ($how > 0)
	{
		kill 'KILL', $how == 1 ? @pids : $control->pid;
		$node->await('it has shut down', sub { !-e $node->data_dir . '/postmaster.pid' });
	}
	$node->stop('immediate', fail_ok => 1);
	$control->abandon;
	$totals{ $node->name . ' crashes' }++;
	return;
}

sub collect
{
	my ($server, $actor) = @_;
	my $completed = $actor->completed;

	delete $completed->{pause};
	$totals{"$server $_"} += $completed->{$_} for keys %$completed;
	push @faults, map { "$server: $_" } $actor->answers, grep { !/$harmless{$server}/ } $actor->errors;
	return;
}

sub verify
{
	my ($node) = @_;
	my (undef, $verified, $errors) =
	  $node->psql('postgres', join(';', map { "SELECT verify_indexes('$_')" } Workload::tables()));

	$totals{ $node->name . ' verified' } += sum0 split /\n/, $verified;
	push @faults, map { $node->name . ": $_" } $node->alarms, $errors || ();
	return;
}

sub cycle
{
	my ($number) = @_;

	srand $seed * 100_000 + $number;
	my %control = map { $_->name => $_->session } $primary, $standby;

	$control{standby}->sql('ALTER SYSTEM SET hot_standby_feedback = ' . (rand() < 0.3 ? 'on' : 'off'), 'SELECT pg_reload_conf()');
	$control{primary}->sql(
		sprintf(q{ALTER ROLE CURRENT_USER SET wal_consistency_checking = '%s'}, rand() < 0.2 ? 'generic' : ''));
	my %actors = $workload->start($primary, $standby);

	sleep 0.3 + rand 0.5;
	$control{primary}->sql('CHECKPOINT') if rand() < 0.3;
	sleep rand 0.7;
	crash($primary, $control{primary});
	my $standby_crashes = rand() < 0.25;
	$standby_crashes ? crash($standby, $control{standby}) : $control{standby}->quit;

	for my $server (sort keys %actors)
	{
		$_->stop, collect($server, $_) for @{ $actors{$server} };
	}

	$primary->start;
	verify($primary);
	$primary->sql(q{SELECT 'DROP INDEX ' || indexrelid::regclass FROM pg_index WHERE NOT indisvalid \gexec});
	$standby->start if $standby_crashes;
	$standby->catch_up_with($primary);
	$standby->while_paused(sub { verify($standby) });
	$standby->sql('CHECKPOINT');
	return;
}

my $cut_short = 0;
local $SIG{USR1} = sub { $cut_short = 1 };

$report->("seed $seed, $crashes crashes; signal USR1 to process $$ ends the run early");
for my $number (1 .. $crashes)
{
	cycle($number);

	# Even a run that is cut short goes on until each kind of work has had its turn.
	$crashes = $number if $cut_short && $number >= $short_run;
	last if @faults || $number == $crashes;
	$report->("$number crashes") if $number % 25 == 0;
}

my @writes = qw(in_order late closing rolled_back delete);
$totals{transactions} = sum0 map { $totals{"primary $_"} // 0 } @writes;
$totals{faults} = @faults;
$report->(sprintf '%-24s %d', tr/_/ /r, $totals{$_}) for sort keys %totals;

is(join("\n", @faults), '', 'no fault');
is($totals{'primary crashes'}, $crashes, 'the primary crashed as often as asked');

# A short run can end before any rebuild does.
my @work = ((map { "primary $_" } @writes, qw(vacuum shedding comparison verified)), 'standby comparison', 'standby verified');
push @work, 'primary compaction', 'primary rebuild', 'standby crashes' if $crashes >= 25;
cmp_ok($totals{$_} // 0, '>', 0, "the run was not idle: $_") for @work;

$_->indexes_ok([ Workload::tables() ], 'right at the end') for $primary, $standby;
$_->finish for $standby, $primary;
done_testing();
