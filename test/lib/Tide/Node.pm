# A test server with tide installed, and with the functions of spans.sql,
# agreement.sql and cargo.sql in its database.
package Tide::Node;

use strict;
use warnings;

use parent 'PostgreSQL::Test::Cluster';

use File::Basename qw(dirname);
use File::Spec;
use PostgreSQL::Test::Utils qw(slurp_file);
use Test::More;
use Tide::Session;
use Time::HiRes qw(usleep);

my $lib = File::Spec->rel2abs(dirname(dirname(__FILE__)));

# The node_capacity of the two tables that most tests use.  One has deep trees
# from few rows, the other whole pages.
our %CAPACITY = (deep => 5, wide => 'NULL');

# Starts a primary.  Options: conf (lines for postgresql.conf), initdb (its
# extra arguments) and install_path.
sub launch
{
	my ($class, $name, %options) = @_;
	my $self = $class->new($name, install_path => $options{install_path});

	# The settings for streaming are those of this server, which another may not know.
	$self->init(allows_streaming => !$options{install_path}, extra => $options{initdb});
	$self->append_conf('postgresql.conf', <<'CONF' . join("\n", @{ $options{conf} // [] }));
autovacuum = off
jit = off
log_statement = none
max_connections = 30
shared_buffers = 64MB
wal_keep_size = 1GB
wal_log_hints = off
wal_init_zero = off
wal_retrieve_retry_interval = 50ms
max_wal_size = 1GB
max_parallel_workers_per_gather = 0
CONF
	$self->start;
	$self->sql('CREATE EXTENSION tide;', map { slurp_file("$lib/$_.sql") } qw(spans agreement cargo));
	return $self;
}

# Starts a streaming standby of this node.
sub launch_standby
{
	my ($self, $name) = @_;
	my $standby = ref($self)->new($name);

	$self->backup($name);
	$standby->init_from_backup($self, $name, has_streaming => 1);
	$standby->start;
	return $standby;
}

sub sql
{
	my ($self, @statements) = @_;
	return $self->safe_psql('postgres', Tide::Session::script(@statements));
}

sub session
{
	my ($self) = @_;
	return Tide::Session->new($self);
}

# Polls until a function returns true.
sub await
{
	my ($self, $what, $done) = @_;
	my $deadline = time + $PostgreSQL::Test::Utils::timeout_default;

	until ($done->())
	{
		die 'node ' . $self->name . " timed out waiting until $what\n" if time > $deadline;
		usleep(5_000);
	}
	return;
}

sub await_query
{
	my ($self, $query) = @_;
	return $self->await($query, sub { $self->sql($query) eq 't' });
}

# Flushes all WAL so far, which VACUUM and compaction do not, and returns its end.
sub flush_wal
{
	my ($self) = @_;
	return $self->sql(q{SELECT pg_logical_emit_message(true, 'flush', '') \gset},
		'SELECT pg_current_wal_flush_lsn()');
}

sub catch_up_with
{
	my ($self, $primary) = @_;
	my $lsn = $primary->flush_wal;
	return $self->await_query("SELECT pg_last_wal_replay_lsn() >= '$lsn'");
}

# Runs a function while this standby's replay stands still.
sub while_paused
{
	my ($self, $action) = @_;

	$self->sql('SELECT pg_wal_replay_pause()');
	$self->await_query(q{SELECT pg_get_wal_replay_pause_state() = 'paused'});
	$action->();
	$self->sql('SELECT pg_wal_replay_resume()');
	return;
}

sub crash_and_recover
{
	my ($self) = @_;

	$self->flush_wal;
	$self->stop('immediate');
	$self->start;
	return;
}

# Creates a table with all variants of the index, grown by the given number of rows.
# They carry nothing, unless the cargo is 'light' or 'heavy'.
sub grow_table
{
	my ($self, $table, $capacity, $rows, $cargo) = @_;
	return $self->sql(
		"SELECT create_spans('$table')",
		$cargo ? "SELECT add_cargo('$table', '$cargo' = 'heavy')" : (),
		"SELECT create_carriers('$table', $capacity)",
		"SELECT append_rows('$table', $rows)");
}

sub variants
{
	my ($self) = @_;
	return split /\n/, $self->sql('SELECT name FROM variants');
}

# Tests that the tables' indexes pass tide_verify and answer as the heap does.
sub indexes_ok
{
	my ($self, $tables, $name) = @_;
	my $script = join '',
	  map { "SELECT verify_indexes('$_') \\gset\nSELECT disagreements('$_') UNION ALL SELECT cargo_disagreements('$_');\n" }
	  @$tables;
	my ($status, $disagreements, $errors) = $self->psql('postgres', $script);

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return is("$status$disagreements$errors", '0', $self->name . ": $name");
}

# The log's signs of a crash, a failed assertion, or a leaked pin or lock.
sub alarms
{
	my ($self) = @_;
	return grep { /TRAP:|PANIC:|inconsistent page|terminated by signal (?!9\b)|WARNING: .*(?:leak|not closed|still)/ }
	  split /\n/, slurp_file($self->logfile);
}

# Stops the server and tests that its log is clean.
sub finish
{
	my ($self) = @_;

	$self->stop('immediate');
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return is(join("\n", $self->alarms), '', $self->name . ': no alarm in the log');
}

1;
