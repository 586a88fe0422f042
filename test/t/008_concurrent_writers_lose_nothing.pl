#!/usr/bin/perl
# Many clients write at once: into empty indexes, and under exclusion constraints.
use strict;
use warnings;

use Test::More;
use Tide::Actor;
use Tide::Node;

my $node = Tide::Node->launch('main', conf => ['deadlock_timeout = 20ms']);
my $gate = $node->session;

# Runs clients that start at the same moment, and returns their errors.
sub together
{
	my (@scripts) = @_;

	$gate->sql('SELECT pg_advisory_lock(1)');
	my @actors = map { Tide::Actor->start($node, [ gate => 'SELECT pg_advisory_lock_shared(1)' ], @$_) } @scripts;
	$node->await('all clients wait', sub { $gate->sql('SELECT count(*) FROM pg_locks WHERE NOT granted') == @actors });
	$gate->sql('SELECT pg_advisory_unlock(1)');
	$_->wait_for_end for @actors;
	return map { $_->errors } @actors;
}

my $clients = 8;
my %batch = (deep => 5, wide => 100, laden => 5);

for my $table (sort keys %batch)
{
	my $insert = "INSERT INTO $table (t, during)
		SELECT t, span(t) FROM (SELECT nextval('${table}_clock') FROM generate_series(1, $batch{$table})) s (t)";

	$node->grow_table($table, $Tide::Node::CAPACITY{$table} // 'NULL', 0, $table eq 'laden' && 'heavy');
	$node->sql("CREATE SEQUENCE ${table}_clock INCREMENT 10");
	for my $round (1 .. 2)
	{
		$node->sql("TRUNCATE $table");
		is_deeply([ together(([ ([ insert => $insert ]) x 8 ]) x $clients) ], [], "$table: no insert fails");
		is($node->sql("SELECT count(*) FROM $table"), $clients * 8 * $batch{$table}, "$table: all rows are there");
		$node->indexes_ok([$table], "$table: clients that start on empty indexes lose nothing");
	}
}

# Bookings of few rooms, so that many collide; rooms of type text are hashed.
srand 1;
for my $method (qw(tide ceb))
{
	for my $key ('', 'room', 'name')
	{
		my $same_key = $key ? "a.$key = b.$key" : 'true';
		my $book = sub {
			my ($room, $start, $length) = map { int rand $_ } 3, 3000, 20;
			return [ book => "INSERT INTO bookings SELECT $room, 'room $room', int8range(s, s + 1 + $length)
				FROM generate_series($start, $start + 400, 100) s ON CONFLICT DO NOTHING" ];
		};
		my $clean = sub {
			return [ cancel => 'DELETE FROM bookings WHERE lower(during) % 5 = ' . int rand 5 ], [ vacuum => 'VACUUM bookings' ];
		};
		my $name = "$method, key '$key'";

		$node->sql(
			'DROP TABLE IF EXISTS bookings',
			sprintf 'CREATE TABLE bookings (room integer, name text, during int8range,
				CONSTRAINT free EXCLUDE USING %s (%s during WITH &&) WITH (node_capacity = 5))',
			$method, $key ? "$key WITH =," : '');

		# Statements that insert several rows each can wait for one another's rows in a circle.
		my @errors = together((map { [ map { $book->() } 1 .. 60 ] } 1 .. 4), [ map { $clean->() } 1 .. 8 ]);
		is_deeply([ grep { !/^40P01/ || / on page / } @errors ], [], "$name: ON CONFLICT DO NOTHING absorbs the collisions");
		is( $node->sql(
				q{SELECT tide_verify('free') \gset},
				'SET enable_indexscan = off',
				'SET enable_bitmapscan = off',
				"SELECT count(*) FROM bookings a JOIN bookings b ON a.ctid < b.ctid AND a.during && b.during AND $same_key"),
			0, "$name: no two bookings overlap");
		is($node->sql('SELECT count(*) BETWEEN 30 AND 1000 FROM bookings'), 't', "$name: some were taken, some refused");
	}
}

$gate->quit;
$node->finish;
done_testing();
