#!/usr/bin/perl
# Answers stay right beside an extension that keeps some of a table's rows
# elsewhere and aggregates the children of an Append, whichever library is
# loaded first.  See neighbour.c.  The truth is a table with all the rows and no index.
use strict;
use warnings;

use Cwd qw(abs_path);
use FindBin;
use PostgreSQL::Test::Utils qw(run_command system_or_bail);
use Test::More;
use Tide::Node;

my $node = Tide::Node->launch('neighbours', conf => ['max_parallel_workers_per_gather = 2']);
my $neighbour = abs_path($node->basedir) . '/neighbour.so';
my ($headers) = run_command([ $ENV{PG_CONFIG} // 'pg_config', '--includedir-server' ]);

system_or_bail(qw(cc -shared -fPIC -D_GNU_SOURCE -isystem), $headers, '-o', $neighbour,
	"$FindBin::RealBin/../lib/neighbour.c");

# Each of these tables has the rows of "truth".
#   plain    has them all itself
#   split    has a third of them in split_cold
#   parts    is partitioned
#   mixed    has children, of which the first is split
#   family   has children, and a third of the rows belong to none of them
#   clan     has such a family as a branch of UNION ALL
$node->sql(<<'SQL');
CREATE TABLE truth AS SELECT i AS id, int4range(i, i + 10 + i % 7) AS r FROM generate_series(1, 9000) i;
CREATE TABLE probes AS SELECT i * 400 AS at FROM generate_series(1, 20) i;

CREATE TABLE plain AS TABLE truth;
CREATE TABLE split AS SELECT * FROM truth WHERE id % 3 <> 1;

CREATE TABLE parts (LIKE truth) PARTITION BY RANGE (id);
CREATE TABLE parts_1 PARTITION OF parts FOR VALUES FROM (1) TO (4500);
CREATE TABLE parts_2 PARTITION OF parts DEFAULT;
INSERT INTO parts TABLE truth;

CREATE TABLE mixed (LIKE truth);
CREATE TABLE mixed_1 () INHERITS (mixed);
CREATE TABLE mixed_2 () INHERITS (mixed);
INSERT INTO mixed_1 SELECT * FROM truth WHERE id < 4500 AND id % 3 <> 1;
INSERT INTO mixed_2 SELECT * FROM truth WHERE id >= 4500;

CREATE TABLE family AS SELECT * FROM truth WHERE id % 3 = 0;
CREATE TABLE family_1 () INHERITS (family);
INSERT INTO family_1 SELECT * FROM truth WHERE id % 3 = 2;

CREATE TABLE nobody (LIKE truth);
CREATE VIEW clan AS SELECT * FROM family UNION ALL SELECT * FROM nobody;

CREATE TABLE split_cold AS SELECT * FROM truth WHERE id % 3 = 1;
CREATE TABLE mixed_1_cold AS SELECT * FROM split_cold WHERE id < 4500;
CREATE TABLE family_family_cold AS TABLE split_cold;
SQL

# Each query, and what shows in its plan where the index serves it
my %queries = (
	count => [ 'SELECT count(*) FROM %s', qr/TideCount/ ],
	stab => [ 'SELECT count(*) FROM %s WHERE r && int4range(100, 6000)', qr/TideCount/ ],
	longest => [ 'SELECT max(upper(r) - lower(r)), sum(upper(r) - lower(r)) FROM %s', qr/TideAggregate/ ],
	peak => [ 'SELECT tide_peak(r) FROM %s', qr/TidePeak/ ],
	join => [ 'SELECT at, count(*) FROM probes JOIN %s ON r && int4range(at, at + 900) GROUP BY 1 ORDER BY 1', qr/TideAggregate/ ],
	derived => [ 'SELECT id FROM %s WHERE lower(r) < 300 AND upper(r) > 300 ORDER BY id', qr/tide_where/ ],
	ordered => [ 'SELECT upper(r) FROM %s ORDER BY 1 LIMIT 5', qr/tide_order/ ]);
my %truth = map { $_ => $node->sql(sprintf $queries{$_}[0], 'truth') } keys %queries;

sub check_queries
{
	my ($method, $order, @libraries) = @_;
	my $session = $node->session;
	my $plan = sub { $session->sql('EXPLAIN ' . sprintf $queries{ $_[0] }[0], $_[1]) };

	$session->sql("LOAD '$_'") for @libraries;
	for my $name (sort keys %queries)
	{
		my ($query, $sign) = @{ $queries{$name} };

		is($session->sql(sprintf $query, $_), $truth{$name}, "$method, $order: $name of $_")
		  for qw(plain split parts mixed family clan);
		next if $name eq 'ordered' && $method eq 'ceb';
		like($plan->($name, $_), $sign, "$method, $order: the index serves $name of $_") for qw(plain parts);
	}
	like($plan->('count', 'mixed'), qr/Cold\) on mixed_1.*TideCount\) on mixed_2/s,
		"$method, $order: the index serves the child that is whole");
	like($plan->('derived', 'split'), qr/Cold.*tide_where/s, "$method, $order: the neighbour builds on our path")
	  if $libraries[0] eq 'tide';

	$session->sql('SET tide.enable_count = off');
	like($plan->('count', 'parts'), qr/Append.*Partial Aggregate/s, "$method, $order: the neighbour aggregates scans");
	return $session->quit;
}

for my $method (qw(tide ceb))
{
	my @tables = qw(plain split parts mixed mixed_1 mixed_2 family family_1 nobody);

	$node->sql((map { "CREATE INDEX ${_}_r ON $_ USING $method (r)" } @tables), 'VACUUM ANALYZE');
	check_queries($method, 'tide first', 'tide', $neighbour);
	check_queries($method, 'tide last', $neighbour, 'tide');
	$node->sql(map { "DROP INDEX ${_}_r" } @tables);
}

$node->finish;
done_testing();
