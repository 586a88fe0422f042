# A connection that stays open between statements and survives their errors.
package Tide::Session;

use strict;
use warnings;

use Carp qw(croak);
use PostgreSQL::Test::Utils qw(slurp_file);

sub new
{
	my ($class, $node) = @_;
	my $psql = $node->background_psql('postgres', on_error_stop => 0,
		extra_params => [ '--set', 'VERBOSITY=verbose' ]);
	my $self = bless { psql => $psql }, $class;

	$psql->set_query_timer_restart;
	$self->{pid} = $self->sql('SELECT pg_backend_pid()');
	return $self;
}

sub pid
{
	my ($self) = @_;
	return $self->{pid};
}

# Joins statements for psql, which takes no semicolon after a command of its own.
sub script
{
	my (@statements) = @_;
	return join "\n", map { /\\g\w+\z/ ? $_ : "$_;" } @statements;
}

# Runs statements and returns their output; dies if one fails.
sub sql
{
	my ($self, @statements) = @_;
	my $output = $self->{psql}->query(script(@statements));
	my $errors = $self->_take_errors;

	croak "@statements: $errors" if $errors ne '';
	return $output;
}

# Sends a statement without waiting for it.
sub begin
{
	my ($self, $statement) = @_;

	$self->{psql}->query_until(qr/^sent$/m, "\\echo sent\n$statement;\n");
	return;
}

# Tells whether the statement that was sent has ended.
sub has_ended
{
	my ($self) = @_;
	my $psql = $self->{psql};

	$psql->{stdin} .= "\\echo ended\n" unless $self->{asked}++;
	$psql->{run}->pump_nb;
	return scalar $psql->{stdout} =~ /^ended$/m;
}

# Waits for the statement that was sent.  Returns its SQLSTATE, or "ok".
sub outcome
{
	my ($self) = @_;

	$self->{psql}->query('');
	$self->{asked} = 0;
	my $errors = $self->_take_errors;
	return $errors =~ /ERROR:  (\w{5}):/ ? $1 : $errors || 'ok';
}

# The most address space that the backend has had so far, in kB.
sub peak_memory
{
	my ($self) = @_;
	my ($peak) = slurp_file("/proc/$self->{pid}/status") =~ /^VmPeak:\s*(\d+)/m;
	return $peak;
}

sub quit
{
	my ($self) = @_;

	$self->{psql}->quit;
	return;
}

# Ends the client after its server has crashed.
sub abandon
{
	my ($self) = @_;

	$self->{psql}{run}->kill_kill;
	return;
}

sub _take_errors
{
	my ($self) = @_;
	my $errors = $self->{psql}{stderr};

	$self->{psql}{stderr} = '';
	return $errors;
}

1;
