# The tables of the torture run, and what its clients do to them.
package Workload;

use strict;
use warnings;

use File::Basename qw(dirname);
use PostgreSQL::Test::Utils qw(slurp_file);
use Tide::Actor;

# window is the time for which rows are retained, at ten units a row.
# The leaves of "deep" and "light" are too small for scans to shed entries from them.
my %tables = (
	deep => { capacity => 4, batch => 4, window => 5_000 },
	middling => { capacity => 24, batch => 12, window => 10_000 },
	wide => { capacity => 'NULL', batch => 60, window => 50_000 },
	light => { capacity => 6, batch => 4, window => 5_000, cargo => 'light' },
	heavy => { capacity => 'NULL', batch => 6, window => 5_000, cargo => 'heavy' });

# More steps than a client can take between two crashes.
my $steps = 400;

sub tables
{
	my @names = sort keys %tables;
	return @names;
}

sub new
{
	my ($class, $primary) = @_;

	$primary->sql(slurp_file(dirname(__FILE__) . '/steps.sql'));
	for my $name (tables())
	{
		$primary->grow_table($name, $tables{$name}{capacity}, 0, $tables{$name}{cargo});
		$primary->sql("CREATE SEQUENCE ${name}_clock INCREMENT 10",
			"SELECT write_rows('$name', $tables{$name}{window} / 10, 0)");
	}
	my @variants = map { [ split /\|/ ] } split /\n/, $primary->sql('SELECT name, keyed, compacts FROM variants');
	return bless {
		all => [ map { $_->[0] } @variants ],
		keyed => { map { $_->[0] => $_->[1] eq 't' } @variants },
		compacting => [ map { $_->[0] } grep { $_->[2] eq 't' } @variants ]
	}, $class;
}

# Starts the clients of both servers, and returns them by server.
sub start
{
	my ($self, $primary, $standby) = @_;
	my $client = sub {
		my ($node, $role) = @_;
		return Tide::Actor->start($node, map { $self->$role(_pick(tables())) } 1 .. $steps);
	};

	return (
		primary => [ map { $client->($primary, $_) } qw(writer writer writer deleter shedder vacuumer rebuilder reader reader) ],
		standby => [ $client->($standby, 'reader') ]);
}

# Each role returns its next steps on the given table.

sub writer
{
	my ($self, $table) = @_;
	my ($batch, $window) = @{ $tables{$table} }{qw(batch window)};
	my $write = sub { sprintf "SELECT write_rows('$table', %d, %d)", 1 + rand $batch, @_ };

	return _pick(
		([ in_order => $write->(0) ]) x 5,
		[ late => $write->(100) ],
		[ late => $write->($window) ],
		[ closing => sprintf "SELECT close_rows('$table', %d)", rand 1e6 ],
		[ rolled_back => 'BEGIN \; ' . $write->(_pick(0, $window)) . '; ROLLBACK' ]),
	  _rest(0.01);
}

sub deleter
{
	my ($self, $table) = @_;
	my $window = $tables{$table}{window};
	my $from = sprintf "(SELECT clock('$table') - %d)", rand $window;

	return [
		delete => "DELETE FROM $table WHERE "
		  . _pick(
			("t < (SELECT clock('$table') - $window)") x 4,
			sprintf('scatter(t, %d, 50) = 0', rand 1e6),
			"t BETWEEN $from AND $from + $window / 20")
	  ],
	  _rest(0.1);
}

# Leaves dead entries in bulk for any scan to meet, VACUUM or no VACUUM, and
# then tries to see a scan shed some.
sub shedder
{
	my ($self, $table) = @_;
	return if $table eq 'deep' || $table eq 'light';

	my $witness = sub {
		sprintf q{SELECT FROM witness_shedding('%s', '%s', '%s', %d)}, $table, _pick(@{ $self->{all} }),
		  _pick(qw(index bitmap index-only count)), $tables{$table}{window} / 10;
	};
	return [ rolled_back => "BEGIN \\; SELECT write_rows('$table', 100, 0); ROLLBACK" ],
	  map { (_rest(0.1), [ shedding => $witness->() ]) } 1 .. 4;
}

# One time in five, the work is cut short by a timeout.
sub vacuumer
{
	my ($self, $table) = @_;
	my $work = _pick(
		([ vacuum => "VACUUM (INDEX_CLEANUP ON) $table" ]) x 2,
		[ compaction => "SELECT FROM tide_compact('${table}_" . _pick(@{ $self->{compacting} }) . q{')} ]);

	return [ pause => 'SET statement_timeout = ' . (rand() < 0.2 ? 1 + int rand 30 : 0) ], $work,
	  [ pause => 'RESET statement_timeout' ], _rest(0.05);
}

# Rebuilds are rare, as each one would also wipe out a fault not yet found.
sub rebuilder
{
	my ($self, $table) = @_;
	return _rest(1.5), [ rebuild => "REINDEX INDEX CONCURRENTLY ${table}_" . _pick(@{ $self->{all} }) ];
}

sub reader
{
	my ($self, $table) = @_;
	my $window = $tables{$table}{window};
	my $variant = _pick(@{ $self->{all} });
	my $width = 1 + int rand $window / 2;

	# The condition is formatted twice: first with a time, then with the columns.
	my $condition = _pick(
		('%%1$I IS NOT NULL') x 2,
		("%%1\$I && int8range(%1\$s, %1\$s + $width)") x 3,
		'%%1$I @> (%1$s)::bigint',
		'%%1$I << int8range(%1$s, NULL)',
		'%%1$I #> 50 AND %%1$I &> int8range(%1$s, NULL)',
		'%%1$I IS NULL');

	$condition .= ' AND %%2$I = ' . (1 + int rand 7) if $self->{keyed}{$variant} && rand() < 0.7;
	my $compare = sprintf q{SELECT compare('%s', '%s', format('%s', clock('%s') - %d), %s)},
	  $table, $variant, $condition, $table, rand $window, _pick(0, 0, 100 / $window);

	return [ comparison => $compare ] if rand() < 0.9;
	return [ pause => 'BEGIN ISOLATION LEVEL REPEATABLE READ' ], [ comparison => $compare ], _rest(0.2),
	  [ comparison => $compare ], [ pause => 'COMMIT' ];
}

sub _pick
{
	my (@choices) = @_;
	return $choices[ rand @choices ];
}

sub _rest
{
	my ($longest) = @_;
	return [ pause => sprintf 'SELECT pg_sleep(%.4f)', rand $longest ];
}

1;
