#!/usr/bin/perl
# Scans ask for blocks before they read them, as far as the settings allow, and for
# few that they will not need.  lib/reads.c lists what the server asks of the system.
use strict;
use warnings;

use Config;
use Cwd qw(abs_path);
use File::Basename qw(dirname);
use List::Util qw(max);
use PostgreSQL::Test::Utils qw(append_to_file slurp_file system_or_bail);
use Test::More;
use Tide::Node;

plan skip_all => 'listing reads needs Linux with glibc' unless $Config{gnulibc_version};

my $directory = abs_path(PostgreSQL::Test::Utils::tempdir());
my $log = "$directory/reads";
system_or_bail(qw(cc -O1 -shared -fPIC -o), "$directory/reads.so", dirname(__FILE__) . '/../lib/reads.c', '-ldl');

# A backend's streams may pin about 20 of these 1,024 buffers.
my $node = Tide::Node->launch('main', conf => [ 'shared_buffers = 8MB', 'max_connections = 5', 'max_wal_senders = 0',
	'effective_io_concurrency = 8', 'maintenance_io_concurrency = 5', 'allow_in_place_tablespaces = on' ]);
my $has_streams = $node->pg_version >= 17;
$node->append_conf('postgresql.conf', 'io_method = sync') if $node->pg_version >= 18;

# Matches lie in blocks far apart.  The map knows nothing of "fresh", and all of "settled".
$node->sql(
	'CREATE EXTENSION pg_buffercache', q{CREATE TABLESPACE space LOCATION ''},
	q{CREATE UNLOGGED TABLE fresh TABLESPACE space AS
	  SELECT i AS id, int4range(i * 7919 % 20011, i * 7919 % 20011 + 2) AS during, repeat(md5(i::text), 28) AS note
	  FROM generate_series(1, 20000) i},
	'CREATE UNLOGGED TABLE settled AS TABLE fresh', 'VACUUM settled',
	(map { ("CREATE INDEX ${_}_index ON $_ USING tide (during) INCLUDE (id, note)", "ANALYZE $_") } qw(fresh settled)),
	'CREATE UNLOGGED TABLE grown (during int4range)',
	'CREATE INDEX grown_index ON grown USING ceb (during) WITH (top_key = center, node_capacity = 16)',
	'INSERT INTO grown SELECT during FROM fresh',
	q{CREATE FUNCTION buffers(rel regclass, pins int) RETURNS bigint LANGUAGE sql
	  RETURN (SELECT count(*) FROM pg_buffercache WHERE relfilenode = pg_relation_filenode(rel) AND pinning_backends >= pins)});

sub empty_pool
{
	local $ENV{LD_PRELOAD} = "$directory/reads.so";
	local $ENV{TIDE_READS_LOG} = $log;
	$node->stop;
	return $node->start;
}

# Runs statements on a node or in a session.  Returns their output; how many blocks of a relation were read,
# asked for earlier, and only asked for; and the most that had been asked for and not yet read.
sub watch
{
	my ($client, $relation, @statements) = @_;
	my $inode = (stat $node->data_dir . '/' . $client->sql("SELECT pg_relation_filepath('$relation')"))[1];
	my %seen = (reads => 0, early => 0, depth => 0);
	my %asked;

	append_to_file($log, '');
	$seen{output} = $client->sql(@statements);
	for (split /\n/, slurp_file($log))
	{
		my ($what, $file, $block) = split;

		next if $file != $inode;
		$asked{$block} = 1 if $what eq 'advice';
		$seen{depth} = max($seen{depth}, scalar keys %asked);
		next if $what eq 'advice';
		$seen{reads}++;
		$seen{early}++ if delete $asked{$block};
	}
	unlink $log or die "unlink: $!\n";
	return { %seen, unread => scalar keys %asked };
}

sub cold
{
	my (@arguments) = @_;

	empty_pool();
	return watch($node, @arguments);
}

sub forced
{
	my ($kind, $query) = @_;
	return ('BEGIN', "SELECT force_scan('$kind', \$\$$query\$\$) \\gset", $query);
}

sub truth
{
	my ($query) = @_;
	return $node->sql('BEGIN', q{SELECT enable_only('{enable_seqscan}') \gset}, $query);
}

my $few = q{during && '[5000,5100)'};
my $many = q{during && '[5000,5600)'};
my @scans = (
	[ 'an index scan', 'fresh', 'index', "SELECT sum(hashtid(ctid)) FROM fresh WHERE $many" ],
	[ 'an index-only scan', 'fresh', 'index-only', "SELECT sum(hash_range(during)) FROM fresh WHERE $many" ],
	[ 'a scan for values left in the table', 'settled', 'index-only', "SELECT sum(hashtext(note)) FROM settled WHERE $many" ],
	[ 'a count', 'fresh', 'count', "SELECT count(*) FROM fresh WHERE $many" ],
	[ 'an ordered scan', 'fresh', 'index',
	  'SELECT md5(array_agg(ctid)::text) FROM (SELECT ctid FROM fresh ORDER BY lower(during) DESC LIMIT 600) s' ],
	[ 'an ordered scan with cargo', 'settled', 'index-only',
	  'SELECT md5(array_agg(s)::text) FROM (SELECT id, note FROM settled ORDER BY lower(during) LIMIT 600) s' ]);

for my $scan (@scans)
{
	my ($name, $table, $kind, $query) = @$scan;
	my $seen = cold($table, forced($kind, $query));
	my $again = watch($node, $table, forced($kind, $query));

	cmp_ok($seen->{early}, '>', 0.9 * max($seen->{reads}, 450), "$name asks for its blocks before it reads them");
	cmp_ok($seen->{unread}, '<=', $query =~ /LIMIT/ ? 8 : 0, "$name asks for few others");
	is($again->{depth} + $again->{reads}, 0, "$name asks for nothing when it is warm");
	is($seen->{output}, truth($query), "$name is right");
}

is(cold('settled', forced('index-only', "SELECT sum(id + hash_range(during)::int8) FROM settled WHERE $many"))->{depth},
	0, 'an index-only scan asks for no block that it need not visit');

for my $limit (1, 10)
{
	for my $rest ("WHERE $many", 'ORDER BY lower(during)')
	{
		my @limited = forced('index', "SELECT ctid FROM fresh $rest LIMIT $limit");
		my $needed = cold('fresh', 'SET effective_io_concurrency = 0', @limited)->{reads};
		my $seen = cold('fresh', @limited);

		cmp_ok($seen->{reads} + $seen->{unread} - $needed, '<=', $limit / 2, "$rest LIMIT $limit wastes at most half");
	}
}

# The block that is about to be read has been asked for too.
my @short = forced('index', "SELECT sum(hashtid(ctid)) FROM fresh WHERE $few");
is(cold('fresh', @short)->{depth}, 9, 'effective_io_concurrency sets the distance');
is(cold('fresh', 'SET effective_io_concurrency = 0', forced(@{ $scans[0] }[ 2, 3 ]))->{depth}, 0, 'and 0 turns it off');
$node->sql('ALTER TABLESPACE space SET (effective_io_concurrency = 2)');
is(cold('fresh', @short)->{depth}, 3, "the tablespace's setting comes first");
$node->sql('ALTER TABLESPACE space RESET (effective_io_concurrency)');

# The index's own pages
my $all = q{SELECT sum(hash_range(during)) FROM grown WHERE during && '[0,30000)'};
$node->sql('DELETE FROM grown WHERE lower(during) % 50 = 0');
for my $work (
	[ 'a scan', 'effective', forced('index-only', $all) ],
	[ 'tide_verify', 'maintenance', q{SELECT tide_verify('grown_index')} ],
	[ 'compaction', 'maintenance', q{SELECT tide_compact('grown_index')} ],
	[ 'VACUUM', 'maintenance', 'VACUUM grown' ])
{
	my ($name, $setting, @statements) = @$work;
	my $other = $setting eq 'effective' ? 'maintenance' : 'effective';
	my $seen = cold('grown_index', "SET ${other}_io_concurrency = 0", @statements);

	cmp_ok($seen->{early}, '>', 300, "$name reads the index ahead");
	is(cold('grown_index', "SET ${setting}_io_concurrency = 0", @statements)->{depth}, 0, "$name obeys ${setting}_io_concurrency");
}

$node->sql('REINDEX INDEX grown_index', 'INSERT INTO grown SELECT during FROM fresh');
my $pages = cold('grown_index', forced('index-only', $all), q{SELECT buffers('grown_index', 0)});
cmp_ok($pages->{reads}, '>', 1024, 'the index is larger than the pool');
cmp_ok((split /\n/, $pages->{output})[1], '<', 256, 'and a scan of it takes less than a quarter of that');

# Streams hold pins.  From here on, other processes read for them if the server can do that.
$node->append_conf('postgresql.conf', 'io_method = worker') if $node->pg_version >= 18;
empty_pool();
my $session = $node->session;
my $wide = q{during && '[0,4000)'};

$session->sql('BEGIN', q{SELECT enable_only('{enable_indexscan}')},
	"DECLARE halted CURSOR FOR SELECT ctid FROM fresh WHERE $wide", 'MOVE 2000 IN halted');
cmp_ok($session->sql(q{SELECT buffers('fresh', 1)}), $has_streams ? '>' : '==', 1, 'only a stream pins blocks ahead');
$session->sql('SAVEPOINT s');
$session->begin("SELECT sum(1 / (id - 15000) + hashtid(ctid)) FROM settled WHERE during && '[0,30000)'");
is($session->outcome, '22012', 'a scan fails on its way');
is($session->sql('ROLLBACK TO s', q{SELECT buffers('settled', 1)}), 0, 'and leaves no pin');
is($session->sql('MOVE ALL IN halted', 'SELECT :ROW_COUNT + 2000'), truth("SELECT count(*) FROM fresh WHERE $wide"),
	'the cursor goes on');
is($session->sql(q{SELECT buffers('fresh', 1)}), 0, 'and has no pin at its end');
$session->sql('COMMIT');

# No other process can read for a temporary table.  This one is twice as large as its pool.
$session->sql('CREATE TEMP TABLE own AS TABLE fresh', 'CREATE INDEX ON own USING tide (during)',
	q{SELECT sum(id) FROM own}, 'BEGIN', q{SELECT enable_only('{enable_indexscan}')});
my $own = watch($session, 'own', "SELECT sum(hashtid(ctid)) FROM own WHERE $many");
cmp_ok($own->{early}, '>', 0.9 * max($own->{reads}, 250), 'a long scan of a temporary table asks for its blocks');
$session->quit;

my $probes = q{SELECT count(*), count(DISTINCT (n, id)) FROM generate_series(0, 3) n,
	LATERAL (SELECT id, ctid FROM fresh WHERE during && int4range(n * 4000, n * 4000 + 4000) LIMIT 2000) s};
is($node->sql(forced('index', $probes)), '8000|8000', 'a scan can be restarted on its way');

$node->sql('CREATE EXTENSION pageinspect', 'CREATE UNLOGGED TABLE pruned AS SELECT id, during, note, 0 AS turn FROM fresh LIMIT 0',
	'ALTER TABLE pruned SET (fillfactor = 80)', 'INSERT INTO pruned SELECT *, 0 FROM fresh WHERE id <= 7000',
	'CREATE INDEX ON pruned USING tide (during)', 'UPDATE pruned SET turn = 1 WHERE id % 7 = 0 AND id <= 6300');
empty_pool();
$node->sql(forced('index', q{SELECT sum(turn) FROM pruned WHERE during && '[0,30000)'}));
is($node->sql(q{SELECT count(*) FROM generate_series(0, pg_relation_size('pruned') / 8192 - 1) b,
	heap_page_items(get_raw_page('pruned', b)) WHERE lp_flags = 2}),
	900, 'blocks that are read ahead are pruned');

$node->finish;
done_testing();
