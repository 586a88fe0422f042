# A test server in which one backend's allocations, or its reads and extensions
# of index files, can be made to fail or to wait.  See faults.c.
package Tide::Faults;

use strict;
use warnings;

use parent 'Tide::Node';

use Config;
use Cwd qw(abs_path);
use File::Basename qw(dirname);
use PostgreSQL::Test::Utils qw(append_to_file slurp_file system_or_bail);
use Test::More;

my $source = abs_path(dirname(dirname(__FILE__))) . '/faults.c';
my %events = (allocate => 1, extend => 2, read => 3);
my %offsets = (pid => 0, event => 4, hold => 8, trigger => 12, seen => 16);

# Starts a server whose buffer pool is so small that all work on an index reads
# its file.  Indexes belong in the tablespace "faulty".
sub launch
{
	my ($class, $name, %options) = @_;

	plan skip_all => 'fault injection needs Linux with glibc' unless $Config{gnulibc_version};

	my $self = $class->SUPER::launch($name, conf => [ 'shared_buffers = 512kB', @{ $options{conf} // [] } ]);
	$self->sql("CREATE TABLESPACE faulty LOCATION '$self->{faults}/space'");
	return $self;
}

sub init
{
	my ($self, %params) = @_;
	my $directory = $self->{faults} = abs_path($self->basedir);

	$self->SUPER::init(%params);
	$self->append_conf('postgresql.conf', 'io_method = sync') if $self->pg_version >= 18;
	mkdir "$directory/space" or die "mkdir: $!\n";
	append_to_file("$directory/control", pack 'l*', (0) x keys %offsets);
	system_or_bail(qw(cc -O1 -shared -fPIC -o), "$directory/faults.so", $source, '-ldl');
	return;
}

sub start
{
	my ($self, %params) = @_;

	local $ENV{LD_PRELOAD} = "$self->{faults}/faults.so";
	local $ENV{TIDE_FAULT_CONTROL} = "$self->{faults}/control";
	local $ENV{TIDE_FAULT_DIRECTORY} = "$self->{faults}/space/";
	return $self->SUPER::start(%params);
}

# Like grow_table, with the indexes in the tablespace "faulty".
sub grow_faulty_table
{
	my ($self, $table, $capacity, $rows) = @_;
	return $self->sql(
		"SELECT create_spans('$table')",
		'SET default_tablespace = faulty',
		"SELECT create_indexes('$table', $capacity), append_rows('$table', $rows)");
}

# Runs a statement whose nth event fails.  Returns its outcome, and whether it
# came as far as that event.
sub run_failing
{
	my ($self, $session, $statement, $event, $n) = @_;

	$self->_arm($session, $event, $n, 0);
	$session->begin($statement);
	my $outcome = $session->outcome;
	$self->disarm;
	return ($outcome, $self->events_seen >= $n);
}

# Sends a statement and waits until it is held after its nth event.  Returns
# false if it ended before that.
sub run_until_held
{
	my ($self, $session, $statement, $event, $n) = @_;

	$self->_arm($session, $event, $n, 1);
	$session->begin($statement);
	$self->await("$statement is held", sub { $self->events_seen >= $n || $session->has_ended });
	return $self->events_seen >= $n;
}

# Lets a held statement go on; its events are still counted.
sub release
{
	my ($self) = @_;
	return $self->_set(trigger => -1);
}

sub disarm
{
	my ($self) = @_;
	return $self->_set(pid => 0, hold => 0);
}

sub events_seen
{
	my ($self) = @_;
	return unpack "x$offsets{seen} l", slurp_file("$self->{faults}/control");
}

sub _arm
{
	my ($self, $session, $event, $n, $hold) = @_;
	return $self->_set(event => $events{$event}, trigger => $n, hold => $hold, seen => 0, pid => $session->pid);
}

# Writes fields of the control file, in the given order.
sub _set
{
	my ($self, @fields) = @_;

	open my $control, '+<:raw', "$self->{faults}/control" or die "open: $!\n";
	while (my ($field, $value) = splice @fields, 0, 2)
	{
		sysseek $control, $offsets{$field}, 0;
		syswrite $control, pack('l', $value) or die "write: $!\n";
	}
	close $control or die "close: $!\n";
	return;
}

1;
