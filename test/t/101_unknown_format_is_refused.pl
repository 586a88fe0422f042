#!/usr/bin/perl
# An index of an unknown format version is refused by everything that would
# read it, with an error that says so, and can be rebuilt or dropped.
use strict;
use warnings;

use Test::More;
use Tide::Damage;

my $node = Tide::Damage->launch('main');

for my $method (qw(tide ceb))
{
	my $index = "${method}_index";
	my $query = "SELECT sum(t) FROM $method WHERE during @> 500::bigint";
	my @uses = (
		$query, "INSERT INTO $method VALUES (0, '[1,2)')", "VACUUM $method",
		map { "SELECT $_('$index')" } qw(tide_stats tide_trees tide_nodes tide_verify));
	my $damage = sub {
		my $file = $node->copy_database->{$index};

		$file->set([ meta => 0 ], version => 99);
		$file->save;
	};

	$node->sql("CREATE TABLE $method AS SELECT t, span(t) AS during FROM generate_series(1::bigint, 1000) t");
	my $truth = $node->sql($query);
	$node->sql("CREATE INDEX $index ON $method USING $method (during)");

	$damage->();
	my @complaints = $node->complaints(@uses);
	like($complaints[$_], qr/XX002: index "$index" has unknown format version 99\nDETAIL: .*version 3\.\nHINT: .*REINDEX/,
		"refused: $uses[$_]")
	  for keys @uses;

	is(join('', $node->complaints("REINDEX INDEX $index", @uses)), '', "$method: all is well after REINDEX");
	like($node->safe_psql('damaged', "SET enable_seqscan = off; EXPLAIN $query; $query"),
		qr/$index.*\n$truth\z/s, "$method: the index gives the heap's answer");

	$damage->();
	is(join('', $node->complaints("DROP INDEX $index", $query)), '', "$method: the index can be dropped");
}

$node->finish;
done_testing();
