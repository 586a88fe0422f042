#!/usr/bin/perl
# Builds stay within maintenance_work_mem, rescans use no more memory as they go,
# and neither lists of keys nor partitions multiply what a query takes.
use strict;
use warnings;

use Test::More;
use Tide::Node;

plan skip_all => 'peak memory is read from /proc' unless -r "/proc/$$/status";

my $node = Tide::Node->launch('main');

# Runs a statement in a new backend.  Returns its answer, and by how many kB it
# raised the peak of the address space above what the preparations had reached.
sub growth
{
	my ($statement, @preparations) = @_;
	my $session = $node->session;

	$session->sql('SET max_parallel_maintenance_workers = 0', @preparations);
	my $before = $session->peak_memory;
	my $answer = $session->sql($statement);
	my $growth = $session->peak_memory - $before;
	$session->quit;
	return ($answer, $growth);
}

# Unpacked, the entries would take four times the memory allowed.
$node->sql(
	'CREATE UNLOGGED TABLE big AS SELECT closed_span(t) AS during FROM generate_series(10, 4000000, 10) t',
	'CREATE TABLE small AS SELECT * FROM big LIMIT 100');

for my $index ('tide (during)', 'tide (during) WITH (split = paper)', 'ceb (during)')
{
	my @warm_up = ("CREATE INDEX ON small USING $index");
	my (undef, $growth) =
	  growth("CREATE INDEX ON big USING $index", q{SET maintenance_work_mem = '1MB'}, @warm_up, q{SET maintenance_work_mem = '4MB'});

	cmp_ok($growth, '<=', 4096 * 1.5, "$index: a build stays within maintenance_work_mem");

	(undef, $growth) = growth("CREATE INDEX ON small USING $index", q{SET maintenance_work_mem = '8GB'});
	cmp_ok($growth, '<', 64 * 1024, "$index: a build does not allocate by the size of maintenance_work_mem");
}
is($node->sql(q{SELECT count(tide_verify(indexrelid)::text) FROM pg_index WHERE indrelid = 'big'::regclass}),
	3, 'the builds that spilled are right');

# The first table's cargo is 20 MB; the second has values of a megabyte, of which a build reads none.
my $thirty = join ', ', map { "c$_" } 1 .. 30;
$node->sql(
	sprintf('CREATE UNLOGGED TABLE laden AS SELECT closed_span(t) AS during, %s
		FROM generate_series(10, 200000, 10) t, md5(t::text) m', $thirty =~ s/c/m AS c/gr),
	'CREATE UNLOGGED TABLE huge (during int8range, c1 text)',
	'ALTER TABLE huge ALTER c1 SET STORAGE EXTERNAL',
	q{INSERT INTO huge SELECT closed_span(t), repeat(md5(t::text), 32768) FROM generate_series(10, 200, 10) t});
for my $index ('tide (during)', 'ceb (during)')
{
	for my $case ([ laden => $thirty ], [ huge => 'c1' ])
	{
		my ($table, $columns) = @$case;
		my (undef, $growth) = growth("CREATE INDEX ON $table USING $index INCLUDE ($columns)",
			"CREATE INDEX ON small USING $index", q{SET maintenance_work_mem = '4MB'});

		cmp_ok($growth, '<=', $table eq 'huge' ? 1000 : 4096 * 1.5, "$index: a build with the cargo of $table is bounded");
	}
}
is($node->sql(q{SELECT count(tide_verify(indexrelid)::text) FROM pg_index WHERE indrelid IN ('laden'::regclass, 'huge'::regclass)}),
	4, 'the builds with cargo are right');

$node->grow_table('spans', 'NULL', 100);
$node->sql('DELETE FROM spans WHERE upper_inf(during) OR lower_inf(during) OR during #> 60', 'VACUUM spans');

# The smallest leak, one allocation a rescan, would add 3 MB to the shortest of these runs.
my %rescans = (index => 1_000_000, 'index-only' => 200_000, bitmap => 200_000, count => 200_000);
my $hits = $node->sql('SELECT count(*) FROM generate_series(0, 999) i, spans WHERE during @> i::bigint');

for my $column (qw(tide_fitted ceb_center))
{
	for my $kind (sort keys %rescans)
	{
		my $aggregate = $kind eq 'count' ? 'count(*)' : "count($column)";
		my $join = sub {
			my ($n) = @_;
			return "SELECT sum(n) FROM (SELECT generate_series(1, $n) % 1000) o (i),
				LATERAL (SELECT $aggregate FROM spans WHERE $column @> i::bigint) s (n)";
		};
		my ($answer, $growth) = growth($join->($rescans{$kind}),
			'SET enable_memoize = off', 'BEGIN', "SELECT force_scan('$kind', \$\$${\ $join->($rescans{$kind})}\$\$)", $join->(1000));

		is($answer, $hits * $rescans{$kind} / 1000, "$column: $rescans{$kind} $kind rescans find their rows");
		cmp_ok($growth, '<', 1024, "$column: $kind rescans use flat memory");
	}
}

# The lists have a million combinations, which would take 8 MB or more to keep.
$node->sql(
	'CREATE TABLE keyed AS SELECT i % 400 AS k, i AS j, int4range(i, i + 9) AS r FROM generate_series(1, 5000) i',
	'CREATE INDEX ON keyed USING tide (k, j, r)', 'VACUUM ANALYZE keyed');
for my $sizes ([ 100, 10_000 ], [ 10_000, 100 ])
{
	my $form = 'SELECT count(*) FROM keyed WHERE k = ANY (ARRAY(SELECT generate_series(1, %d)))
		AND j = ANY (ARRAY(SELECT generate_series(1, %d)))';
	my $query = sprintf $form, @$sizes;
	my @steering = (q{SET work_mem = '256kB'}, 'SET enable_seqscan = off', 'SET cpu_tuple_cost = 100');
	my ($answer, $growth) = growth($query, @steering, sprintf $form, 2, 2);

	like($node->sql(@steering, "EXPLAIN $query"), qr/Custom Scan.*ANY.*ANY/s, "the index counts for lists of @$sizes keys");
	is($answer, $node->sql("SELECT count(*) FROM keyed WHERE k + 0 BETWEEN 1 AND $sizes->[0] AND j + 0 <= $sizes->[1]"),
		'and finds their rows');
	cmp_ok($growth, '<', 4096, 'without memory for each combination');
}

# Each partition has the same 4,000 groups, which fit in work_mem.  A first run
# with few groups takes the memory that the nodes need in any case.  The server's
# sort of all their groups takes over twice work_mem on 18, so that is kept small.
$node->sql(
	'CREATE TABLE parted (k int, r int4range) PARTITION BY LIST (k)',
	(map { "CREATE UNLOGGED TABLE part_$_ PARTITION OF parted FOR VALUES IN ($_)" } 1 .. 60),
	'INSERT INTO parted SELECT k, int4range(i - k, i) FROM generate_series(1, 60) k, generate_series(1, 4000) i',
	'CREATE INDEX ON parted USING tide (r)', 'VACUUM ANALYZE parted');
{
	my $groups = 'SELECT sum(n) FROM (SELECT upper(r), count(*) FROM parted GROUP BY 1) g (e, n)';
	my @steering = (q{SET work_mem = '512kB'}, 'SET max_parallel_workers_per_gather = 0', 'SET cpu_tuple_cost = 100', 'SET enable_seqscan = off');
	my ($answer, $growth) = growth($groups, @steering, $groups =~ s/GROUP BY/WHERE upper(r) < 200 GROUP BY/r);

	is(scalar(() = $node->sql(@steering, "EXPLAIN $groups") =~ /TideAggregate/g), 60, 'each partition is grouped from its index');
	is($answer, 60 * 4000, 'the groups have every row');
	cmp_ok($growth, '<', 4 * 1024, 'a partition gives up its groups once they are read');
}

# Kept whole, the groups or the values would take 25 MB or more.
$node->sql(
	'CREATE UNLOGGED TABLE many AS SELECT i, int4range(i, i + 3) AS r, md5(i::text) AS token FROM generate_series(1, 200000) i',
	'CREATE INDEX ON many USING tide (r) INCLUDE (i, token)',
	'VACUUM ANALYZE many',
	'ALTER FUNCTION int8inc(bigint) COST 1e9',
	'ALTER FUNCTION int8inc_any(bigint, "any") COST 1e9');
for my $case (
	[ 'groups', 'SELECT sum(n) FROM (SELECT count(*), max(token) FROM many WHERE i <= %d GROUP BY i) g (n, m) WHERE m IS NOT NULL' ],
	[ 'groups of strings', 'SELECT sum(n) FROM (SELECT count(*) FROM many WHERE i <= %d GROUP BY token) g (n)' ],
	[ 'distinct values', 'SELECT count(DISTINCT token) FROM many WHERE i <= %d' ],
	[ 'values of an expression', 'SELECT count(upper(token)) FROM many WHERE i <= %d' ])
{
	my ($what, $form) = @$case;
	my $query = sprintf $form, 200_000;
	my @steering = (q{SET work_mem = '1MB'}, 'SET hash_mem_multiplier = 1', 'SET max_parallel_workers_per_gather = 0', 'SET jit = off');
	my ($answer, $growth) = growth($query, @steering, sprintf $form, 100);

	like($node->sql(@steering, "EXPLAIN $query"), qr/Custom Scan \(Tide(Aggregate|Count)/, "many $what come from the index");
	is($answer, 200_000, 'with every row');
	cmp_ok($growth, '<', 6 * 1024, 'in a few times work_mem');
}

$node->finish;
done_testing();
