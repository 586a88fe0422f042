#!/usr/bin/perl
# Runs the SQL blocks of the manual, each page in a new database.  A comment
# after a statement says what must become of it, and a block's first line may
# send it to other servers.  A text block right after one is all that it must
# print.  Blocks that need Citus or TimescaleDB, which the tests do not
# install, are left out.
use strict;
use warnings;

use File::Spec;
use FindBin;
use List::Util qw(pairs);
use PostgreSQL::Test::Utils qw(append_to_file slurp_file);
use Test::More;
use Tide::Node;

local $ENV{PGSERVICEFILE} = File::Spec->rel2abs("$PostgreSQL::Test::Utils::tmp_check/manual_services");
my $node = Tide::Node->launch('manual');
my $replica = $node->launch_standby('manual_replica');

# Other databases stand in for the shards; 206_shards.pl has real ones.
for my $shard (qw(shard0 shard1))
{
	$node->sql("CREATE DATABASE $shard");
	append_to_file($ENV{PGSERVICEFILE}, join "\n", "[$shard]", 'host=' . $node->host, 'port=' . $node->port, "dbname=$shard\n");
}

sub session_in
{
	my ($server, $database) = @_;
	my $session = $server->session;

	$session->sql("\\connect $database\nSET client_min_messages = warning");
	return $session;
}

sub run_statement
{
	my ($session, $statement, $mark) = @_;
	my $name = $statement =~ s/^--.*//mgr =~ s/\s+/ /gr =~ s/^ ?(.{0,70}).*/$1/r;

	if ($mark =~ /^(?:index|stab|range|duration|count|aggregate|peak)\b/)
	{
		my $indexes = $session->sql(q{SELECT string_agg(relname, '|') FROM pg_class JOIN pg_am a ON a.oid = relam
									  WHERE amname IN ('tide', 'ceb')});
		my $scan = $mark =~ /^(count|aggregate|peak)/ ? "Tide\u$1" : 'Index';
		like($session->sql("EXPLAIN $statement"), qr/$scan.*\b(?:$indexes)\b/s, "plan of $name");
	}
	$session->begin($statement);
	return like($session->outcome, $mark =~ /^(?:refused|error|fails)\b/i ? qr/\A23/ : qr/\Aok\z/, $name);
}

sub run_block
{
	my ($session, $block) = @_;

	while ($block =~ /\G\s*((?:\$\$.*?\$\$|'[^']*'|--[^\n]*|[^;'])++);[ ]*(?:--[ ]*([^\n]*))?/gcs)
	{
		run_statement($session, "$1", $2 // '');
	}
	return like(substr($block, pos($block) // 0), qr/\A(?:\s|--[^\n]*)*\z/, 'the block has been run to its end');
}

# The manual folds long lines, and leaves out the types of constants.
sub as_shown
{
	my ($output) = @_;
	return $output =~ s/^psql:\S+ //mgr =~ s/'::\w+(?: with(?:out)? time zone)?/'/gr =~ s/\s+/ /gr =~ s/^ | $//gr;
}

sub check_output
{
	my ($database, $block, $shown) = @_;
	my (undef, $rows, $messages) = $node->psql($database, $block, on_error_stop => 0);

	return is(as_shown("$messages\n$rows"), as_shown($shown), 'output of ' . substr as_shown($block), 0, 90);
}

# What this server lacks to run a block, if anything.
sub lacking
{
	my ($block) = @_;
	my ($major) = $block =~ /\A-- On PostgreSQL (\d+)/;

	return "version $major" if $major && $node->sql('SHOW server_version_num') < $major * 10_000;
	return grep { !$node->sql("SELECT count(*) FROM pg_available_extensions WHERE name = '$_'") }
	  $block =~ /CREATE EXTENSION (periods|btree_gist)/g;
}

for my $file ('README.md', map { "docs/$_.md" } qw(choosing reference recipes))
{
	my $database = lc $file =~ s/\W/_/gr;
	my @blocks = grep { $_->[0] !~ /\A-- With (?:Citus|TimescaleDB)/ }
	  pairs slurp_file("$FindBin::RealBin/../../$file") =~ /^```sql\n(.*?)^```\n(?:```text\n(.*?)^```)?/msg;

	ok(@blocks, "$file has SQL");
	$node->sql("CREATE DATABASE $database");
	my $main = session_in($node, $database);
	for my $example (@blocks)
	{
		my ($block, $shown) = @$example;
		my ($lacking) = lacking($block);
		my @others;

	  SKIP:
		{
			skip "this server lacks $lacking", 1 if $lacking;
			if (defined $shown)
			{
				check_output($database, $block, $shown);
				last SKIP;
			}
			@others = map { session_in($node, $_) } qw(shard0 shard1) if $block =~ /\A-- On each shard/;
			if ($block =~ /\A-- On the replica/)
			{
				$node->wait_for_catchup($replica);
				@others = session_in($replica, $database);
			}
			run_block($_, $block) for @others ? @others : $main;
			$_->quit for @others;
		}
	}
	$main->quit;
}

$_->finish for $replica, $node;
done_testing();
