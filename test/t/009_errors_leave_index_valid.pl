#!/usr/bin/perl
# A full disk, a failed allocation or a failed read, at any point of any
# operation, fails that statement alone: no lock stays, and the index is valid.
use strict;
use warnings;

use Test::More;
use Tide::Faults;

my $node = Tide::Faults->launch('main');
my %sqlstates = (extend => '53100', allocate => '53200', read => '58030');

# Each operation: its statement, what gives it work to do, and the events it has.
my %operations = (
	insert => [ q{SELECT append_rows('spans', 40), add_late_rows('spans', 40)}, 'SELECT', qw(extend allocate read) ],
	VACUUM => [ 'VACUUM spans', q{SELECT append_rows('spans', 40); DELETE FROM spans WHERE t % 30 = 0}, qw(extend allocate read) ],
	compaction => [ q{SELECT compact_indexes('spans')}, q{SELECT append_rows('spans', 200)}, qw(extend allocate read) ],
	build => [ 'REINDEX TABLE spans', 'SELECT', qw(extend allocate) ]);

$node->grow_faulty_table('spans', 4, 0);
my ($victim, $other) = ($node->session, $node->session);

for my $name (sort keys %operations)
{
	my ($statement, $preparation, @events) = @{ $operations{$name} };

	for my $event (@events)
	{
		my ($failures, @problems) = (0);

		$other->sql('TRUNCATE spans', q{SELECT append_rows('spans', 60)}, $preparation);

		# Later and later, until the statement ends before the fault.
		for (my $n = 1;; $n += 1 + int($n * 0.7))
		{
			my ($outcome, $reached) = $node->run_failing($victim, $statement, $event, $n);

			$failures++ if $outcome ne 'ok';
			push @problems, "event $n: $outcome" if $outcome ne 'ok' && $outcome ne $sqlstates{$event};
			push @problems, "event $n: a lock is held"
			  if $other->sql('SELECT count(*) FROM pg_locks WHERE pid = ' . $victim->pid);
			$other->sql(q{SELECT verify_indexes('spans')});
			last unless $reached;
		}
		cmp_ok($failures, '>', 0, "$name meets failures to $event");
		is_deeply(\@problems, [], "$name reports them and holds no lock");
		$victim->sql(q{SELECT add_late_rows('spans', 10)}, 'VACUUM spans');
		$node->indexes_ok(['spans'], "right after $name failed to $event");
	}
}
$_->quit for $victim, $other;

# A crash between extending a file and first writing the page leaves zeroes.
for my $variant (qw(tide_fitted ceb_center))
{
	my $index = "zero_$variant";

	$node->sql(
		'CREATE EXTENSION IF NOT EXISTS pageinspect',
		'DROP TABLE IF EXISTS zero',
		q{SELECT create_spans('zero')},
		"SELECT index_command('zero', v, 4) || ' TABLESPACE faulty' FROM variants v WHERE name = '$variant' \\gexec",
		q{SELECT append_rows('zero', 20)});
	my $session = $node->session;

	ok($node->run_until_held($session, q{SELECT append_rows('zero', 100)}, extend => 1), "$variant: the file is extended");
	$node->crash_and_recover;
	$node->disarm;
	$session->abandon;
	my $size = $node->sql("SELECT pg_relation_size('$index')");
	my $last_block = $size / 8192 - 1;
	my $is_zero = "SELECT btrim(get_raw_page('$index', $last_block), '\\x00') = ''";

	is($node->sql($is_zero), 't', "$variant: the crash leaves a zero page");
	$node->indexes_ok(['zero'], "$variant: right with a zero page");
	$node->sql('VACUUM zero', q{SELECT append_rows('zero', 100)});
	is($node->sql("SELECT count(*) FROM tide_nodes('$index') WHERE block = $last_block"),
		1, "$variant: after VACUUM the page is put to use");
	$node->indexes_ok(['zero'], "$variant: right after its reuse");
}

$node->finish;
done_testing();
