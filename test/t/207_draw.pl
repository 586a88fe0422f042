#!/usr/bin/perl
# make draw shows every node, and colours it as the heap says it should.
use strict;
use warnings;

use FindBin;
use lib $FindBin::RealBin;

use IPC::Run;
use PostgreSQL::Test::Utils qw(slurp_file);
use Test::More;
use Tide::Node;
use Trips qw(heap_answer trips);

my $node = Tide::Node->launch('draw');

# Returns the picture, or else the error.
sub draw
{
	my (%options) = @_;
	local @ENV{qw(PGHOST PGPORT PGDATABASE)} = ($node->host, $node->port, 'postgres');
	my @command = (qw(make -s -C), "$FindBin::RealBin/../..", 'draw', map { "$_=$options{$_}" } keys %options);
	my ($picture, $error);

	return IPC::Run::run(\@command, '>', \$picture, '2>', \$error) ? $picture : $error;
}

sub picture_ok
{
	my ($table, $index, $query, $condition) = @_;
	my $picture = draw(INDEX => $index, QUERY => $query);
	my %fate = $picture =~ /id="b(\d+)" class="\w+ (\w+)"/g;
	my %rows = (skipped => 0, examined => 0, reported => 0);
	my @nodes = map { [ split /\|/ ] } split /\n/,
	  $node->sql("SELECT block, level, rows FROM ext.tide_nodes('$index') WHERE kind = 'closed' ORDER BY block");
	my $matches = heap_answer($node, "SELECT count(*) FROM $table WHERE $condition AND NOT upper_inf(during)");
	my $name = "$index, $query";

	is_deeply([ sort { $a <=> $b } keys %fate ], [ map { $_->[0] } @nodes ], "$name: a rectangle for each node") or diag $picture;
	$rows{ $fate{ $_->[0] } } += $_->[2] for grep { $_->[1] == 0 } @nodes;
	ok($rows{reported} <= $matches && $matches <= $rows{reported} + $rows{examined}, "$name: the colours bound the answer");
	ok($rows{skipped} > $rows{examined} && ($rows{reported} || $query !~ /,/), "$name: closely");
	my @outside = grep { !/x="([\d.]+)" y="([\d.]+)" width="([\d.]+)" height="([\d.]+)"/ || $1 + $3 > 822 || $2 + $4 > 398 }
	  $picture =~ /<rect.*/g;
	return is("@outside", '', "$name: all within the axes");
}

$node->sql(
	'CREATE SCHEMA ext', 'ALTER EXTENSION tide SET SCHEMA ext',
	'CREATE TABLE trips AS ' . trips(1, 3000),
	q{INSERT INTO trips VALUES (0, '[2024-01-01,)'), (0, 'empty'), (0, NULL)},
	'CREATE TABLE days AS SELECT daterange(d, d + 1 + i % 9) AS during FROM generate_series(1, 900) i,
		LATERAL (SELECT make_date(2020, 1, 1) + i) s (d)',
	'CREATE TABLE numbers AS SELECT int8range(i, i + 1 + abs(i) % 9) AS during FROM generate_series(-450, 450) i',
	'CREATE INDEX by_duration ON trips USING tide (during) WITH (node_capacity = 30)',
	'CREATE INDEX by_centre ON trips USING ceb (during) WITH (node_capacity = 30)',
	'CREATE INDEX by_start ON trips USING ceb (during) WITH (node_capacity = 30, top_key = start)',
	map({ "CREATE INDEX by_$_ ON $_ USING tide (during) WITH (node_capacity = 10)" } qw(days numbers)),
	q{CREATE TABLE bare (during tstzrange)},
	q{CREATE INDEX "<it's $(odd)>" ON bare USING tide (during)});

my $week = '[2024-01-08, 2024-01-15)';
picture_ok('trips', "by_$_", $week, "during && '$week'") for qw(duration centre start);
picture_ok('trips', 'by_duration', '2024-01-09 12:00', q{during @> timestamp '2024-01-09 12:00'});
picture_ok('days', 'by_days', '[2021-01-01, 2021-06-01]', q{during && '[2021-01-01, 2021-06-01]'});
picture_ok('numbers', 'by_numbers', '(,-100)', q{during && '(,-100)'});

# Two columns, after a key of another type.  Reversed rows are not drawn.
$node->sql(
	q{CREATE TABLE pairs AS SELECT current_date AS k, lower(during)::int2 AS t0, upper(during)::int2 AS t1, during FROM numbers},
	'INSERT INTO pairs VALUES (NULL, 9, 1, NULL)',
	'CREATE INDEX by_pair ON pairs USING tide (k, t0, t1) WITH (node_capacity = 10)');
picture_ok('pairs', 'by_pair', '[-100,100]', 't0 <= 100 AND t1 >= -100');

my $whole = draw(INDEX => 'by_duration');
like($whole, qr/3,000 of 3,003 rows.*>2024-01-\d\d<.*>end<.*>duration.*>leaf<.*>branch</s, 'heading, axes and legend');
like(draw(INDEX => 'by_duration', WINDOW => $week), qr/>1,\d\d\d of 3,003 rows/, 'a window leaves nodes out');
draw(INDEX => 'by_duration', OUT => $node->basedir . '/out.svg');
is(slurp_file($node->basedir . '/out.svg'), $whole, 'OUT takes the picture');

my $odd = q{"<it's $(odd)>"};
like(draw(INDEX => $odd), qr/\Q$odd\E has no row of finite duration/, 'an empty index');
$node->sql(q{INSERT INTO bare VALUES ('[2024-01-01, 2024-01-01]')});
like(draw(INDEX => $odd), qr/&lt;it&#x27;s \$\(odd\)&gt;.*<rect/s, 'one instant, and a name that stays text');
like(draw(), qr/usage: make draw/, 'no index');
like(draw(INDEX => 'trips'), qr/make draw: ERROR/, 'a table');
like(draw(INDEX => 'by_days', QUERY => q{'; SELECT 1; --}), qr/invalid input syntax for type date/, 'a query that is none');

$node->finish;
done_testing();
