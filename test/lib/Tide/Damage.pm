# A server without checksums whose database can be copied, so that the copy's
# files can be damaged before any of their pages is in a buffer.
package Tide::Damage;

use strict;
use warnings;

use parent 'Tide::Node';

use PostgreSQL::Test::Utils qw(run_command);
use Tide::IndexFile;

sub launch
{
	my ($class, $name) = @_;
	my ($help) = run_command([ 'initdb', '--help' ]);

	return $class->SUPER::launch(
		$name,
		initdb => [ $help =~ /(--no-data-checksums)/ ],
		conf => [ 'wal_keep_size = 0', 'shared_buffers = 32MB' ]);
}

# Replaces the copy.  Returns its indexes' files by name.
sub copy_database
{
	my ($self) = @_;
	my %filenode = split /[|\n]/, $self->sql(<<'SQL');
SELECT relname, relfilenode FROM pg_class c JOIN pg_am a ON a.oid = relam WHERE amname IN ('tide', 'ceb')
SQL
	my $oid = $self->sql(
		'SET client_min_messages = warning',
		'DROP DATABASE IF EXISTS damaged WITH (FORCE)',
		'CREATE DATABASE damaged TEMPLATE postgres STRATEGY file_copy',
		q{SELECT oid FROM pg_database WHERE datname = 'damaged'});

	return { map { $_ => Tide::IndexFile->load($self->data_dir . "/base/$oid/$filenode{$_}") } keys %filenode };
}

# Runs statements of one line each in the copy.  Returns what each one
# complained of, with its SQLSTATE, which is '' if it succeeded.
sub complaints
{
	my ($self, @statements) = @_;
	my @complaints = ('') x @statements;
	my ($status, undef, $errors) = $self->psql(
		'damaged', join('', map { "$_;\n" } @statements),
		on_error_stop => 0,
		timeout => $PostgreSQL::Test::Utils::timeout_default,
		extra_params => [ '--set', 'VERBOSITY=verbose' ]);

	for (split /^(?=psql:)/m, $errors)
	{
		my ($line, $text) = /^psql:<stdin>:(\d+): (.*)/s or die "psql failed: $errors\n";
		$complaints[ $line - 1 ] .= $text;
	}
	return @complaints;
}

1;
