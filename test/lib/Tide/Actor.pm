# A client that works through a list of steps by itself, going on after errors.
package Tide::Actor;

use strict;
use warnings;

use File::Temp;
use IPC::Run;
use PostgreSQL::Test::Utils qw(slurp_file);

# Each step is a pair: a word under which to count it, and one line of SQL.
sub start
{
	my ($class, $node, @steps) = @_;
	my $self = bless { map { $_ => File::Temp->new(DIR => $node->basedir) } qw(script output errors) }, $class;

	print { $self->{script} } map { "$_->[1];\n\\echo step $_->[0] :SQLSTATE\n" } @steps;
	$self->{script}->flush;
	$self->{psql} = IPC::Run::start(
		[   'psql', '-XqAt', '--set', 'VERBOSITY=verbose', '--dbname', $node->connstr('postgres'),
			'--file', $self->{script}->filename
		],
		'<', \undef,
		'>', $self->{output}->filename,
		'2>', $self->{errors}->filename);
	return $self;
}

sub wait_for_end
{
	my ($self) = @_;

	$self->{psql}->finish;
	return;
}

sub stop
{
	my ($self) = @_;

	$self->{psql}->signal('TERM');
	return $self->wait_for_end;
}

# How many steps of each kind have succeeded so far.
sub completed
{
	my ($self) = @_;
	my %completed;

	$completed{$_}++ for slurp_file($self->{output}->filename) =~ /^step (\S+) 00000$/mg;
	return \%completed;
}

# The lines that the steps have returned.
sub answers
{
	my ($self) = @_;
	return grep { /\S/ && !/^step / } split /\n/, slurp_file($self->{output}->filename);
}

# The server's errors, each as "SQLSTATE: message" with the lines that followed.
sub errors
{
	my ($self) = @_;
	return map { /^\S+ ERROR:  (.*)/s } split /^(?=psql:)/m, slurp_file($self->{errors}->filename);
}

1;
