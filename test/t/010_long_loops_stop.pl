#!/usr/bin/perl
# statement_timeout and cancel requests stop every long loop within a few pages,
# and leave the index valid.  The backend is held after a page read until the
# interrupt has arrived; what counts is how many pages it reads after that.
use strict;
use warnings;

use Test::More;
use Tide::Faults;
use Time::HiRes qw(usleep);

my $node = Tide::Faults->launch('main');
my $pages_allowed = 30;

$node->grow_faulty_table('spans', 4, 1200);
my ($victim, $other) = ($node->session, $node->session);
my $pid = $victim->pid;

# Returns the outcome of a statement interrupted after its nth event, and how
# many events followed.
sub interrupt
{
	my ($statement, $event, $n, $timeout) = @_;

	$victim->sql("SET statement_timeout = $timeout");
	my $held = $node->run_until_held($victim, $statement, $event, $n);
	$timeout ? usleep(1000 * $timeout + 10_000) : $other->sql("SELECT pg_cancel_backend($pid)") if $held;
	$node->release;
	my $outcome = $victim->outcome;
	$node->disarm;

	# On a busy machine the timeout can come before the nth event.
	return interrupt($statement, $event, $n, 4 * $timeout) if !$held && $timeout && $outcome eq '57014';
	return ($outcome, $node->events_seen - $n);
}

sub stops_ok
{
	my ($name, @interruption) = @_;
	my ($outcome, $further) = interrupt(@interruption);

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return is(
		join(', ',
			$outcome,
			$further <= $pages_allowed ? 'promptly' : "$further pages later",
			$other->sql("SELECT count(*) FROM pg_locks WHERE pid = $pid") . ' locks'),
		'57014, promptly, 0 locks', $name);
}

for my $variant (qw(tide_fitted ceb_center))
{
	my %reads = map { $_ => "SELECT count(*) FROM $_('spans_$variant')" } qw(tide_stats tide_trees tide_nodes tide_verify);

	for my $kind ('index', 'index-only', 'bitmap', 'count')
	{
		my $query = sprintf "SELECT count(%s) FROM spans WHERE $variant IS NOT NULL", $kind eq 'count' ? '*' : $variant;
		$reads{"$kind scan"} = "DO \$\$ BEGIN PERFORM force_scan('$kind', '$query'); EXECUTE '$query'; END \$\$";
	}
	stops_ok("$variant: statement_timeout stops $_", $reads{$_}, read => 100, 40) for sort keys %reads;
	stops_ok("$variant: statement_timeout stops a build", "REINDEX INDEX spans_$variant", extend => 20, 40);
}

stops_ok("a cancel request stops compaction at read $_", q{SELECT tide_compact('spans_ceb_center')}, read => $_, 0)
  for 10, 100, 300;
$node->indexes_ok(['spans'], 'right after cancelled compactions');

$other->sql('DELETE FROM spans WHERE t % 30 = 0');
stops_ok("a cancel request stops VACUUM at read $_", 'VACUUM spans', read => $_, 0) for 20, 200, 700, 1500, 2500;
stops_ok('statement_timeout stops VACUUM', 'VACUUM spans', read => 50, 40);
$node->indexes_ok(['spans'], 'right after cancelled VACUUMs');

$victim->sql('RESET statement_timeout', 'VACUUM spans', q{SELECT compact_indexes('spans')});
is($other->sql(q{SELECT max(rows) - (SELECT count(*) FROM spans) FROM indexes_of('spans'), tide_stats(index)}),
	0, 'the next VACUUM finishes the work');
$node->indexes_ok(['spans'], 'right after it');

$_->quit for $victim, $other;
$node->finish;
done_testing();
