#!/usr/bin/perl
# Indexes written by an older server work after pg_upgrade.  The older server is
# TIDE_OLD_PG_CONFIG, or else the oldest packaged one.
use strict;
use warnings;

use Cwd qw(abs_path);
use PostgreSQL::Test::Utils qw(command_ok run_command system_or_bail);
use Test::More;
use Tide::Node;

sub pg_config
{
	my ($program, $option) = @_;
	return (run_command([ $program, $option ]))[0];
}

sub major
{
	my ($program) = @_;
	return (pg_config($program, '--version') =~ /(\d+)/)[0];
}

my ($old_config) = grep { -x && -x pg_config($_, '--bindir') . '/postgres' && major($_) >= 15 }
  $ENV{TIDE_OLD_PG_CONFIG} // glob '/usr/lib/postgresql/*/bin/pg_config';
plan skip_all => 'no older server is installed to upgrade from'
  unless $old_config && major($old_config) < major('pg_config');

my $sandbox = abs_path(PostgreSQL::Test::Utils::tempdir());

# The sources alone, as the tree also holds this server's objects and the running tests' files.
my $sources = abs_path(PostgreSQL::Test::Utils::tempdir());
system_or_bail('cp', '-R', (map { "$ENV{TIDE_TOP}/$_" } qw(Makefile tide.control sql src)), $sources);
{
	local @ENV{qw(PG_CONFIG TIDE_SANDBOX TIDE_CFLAGS)} = ($old_config, $sandbox, '-O0');
	system_or_bail('bash', '-ec', '. "$1/tools/sandbox.sh"; sandbox_open; sandbox_install "$2"',
		'bash', $ENV{TIDE_TOP}, $sources);
}
my $old_bin = "$sandbox/root" . pg_config($old_config, '--bindir');

my $old = Tide::Node->launch('old', install_path => "$old_bin/..", initdb => ['--data-checksums']);
my %rows = (deep => 400, wide => 4000);
my @tables = sort keys %rows;

for my $table (@tables)
{
	$old->grow_table($table, $Tide::Node::CAPACITY{$table}, $rows{$table});
	$old->sql("DELETE FROM $table WHERE t % 30 = 0", "VACUUM $table", "SELECT add_late_rows('$table', 100)");
}

# Text keys are stored as hashes, which must not change with the version.
$old->sql(
	q{CREATE TABLE bookings (room text, during tstzrange, EXCLUDE USING tide (room WITH =, during WITH &&))},
	q{INSERT INTO bookings VALUES ('attic', '[2024-01-01, 2024-01-05)')});

$old->sql(
	q{CREATE TABLE pairs AS SELECT date '2024-01-01' + i % 30 AS t0, date '2024-01-01' + i % 31 AS t1 FROM generate_series(1, 900) i},
	'CREATE INDEX pairs_index ON pairs USING tide (t0, t1)');
my $pairs = q{SELECT sum(t1 - t0) FROM pairs WHERE t0 > timestamp '2024-01-10' AND t1 < timestamp '2024-01-20'};
my $pairs_truth = $old->sql('SET enable_indexscan = off', 'SET enable_bitmapscan = off', $pairs);

my $shape = q{SELECT index, s.* FROM unnest('{deep,wide}'::text[]) t, indexes_of(t), tide_stats(index) s ORDER BY index::text};
my $before = $old->sql($shape);

# 15.20 gives every column an option that 18.6 refuses, with or without tide.
$old->sql(q{UPDATE pg_attribute SET attoptions = NULL WHERE attoptions::text LIKE '%pg_attver%'});
$old->stop;

my $new = Tide::Node->new('new');
$new->init(extra => ['--data-checksums']);
command_ok(
	[   'env', '-C', abs_path($new->basedir), 'pg_upgrade', '--no-sync',
		'--old-bindir', $old_bin, '--old-datadir', abs_path($old->data_dir), '--old-port', $old->port,
		'--new-datadir', abs_path($new->data_dir), '--new-port', $new->port, '--socketdir', $new->host
	],
	'pg_upgrade succeeds');

$new->append_conf('postgresql.conf', "autovacuum = off\njit = off\nmax_parallel_workers_per_gather = 0");
$new->start;
is($new->sql($shape), $before, 'the indexes are the ones that the old server wrote');
$new->indexes_ok(\@tables, 'right after pg_upgrade');
like(
	($new->psql('postgres', q{INSERT INTO bookings VALUES ('attic', '[2024-01-04, 2024-01-06)')}))[2],
	qr/violates exclusion constraint/, 'a text key finds its old rows');
like($new->sql('SET enable_seqscan = off', "EXPLAIN $pairs", $pairs),
	qr/Index Cond: .*t0 >.*t1 <.*\n$pairs_truth\z/s, 'two columns keep their rows and their operators');

$new->sql(map { ("SELECT append_rows('$_', $rows{$_})", "DELETE FROM $_ WHERE t % 70 = 0", "VACUUM $_") } @tables);
$new->indexes_ok(\@tables, 'right after more writes');

$new->finish;
done_testing();
