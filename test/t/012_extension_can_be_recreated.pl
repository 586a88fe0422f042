#!/usr/bin/perl
# A connection keeps working when the extension is dropped and created again,
# although every one of its objects has a new OID.
use strict;
use warnings;

use Test::More;
use Tide::Node;

my $node = Tide::Node->launch('main');
my $session = $node->session;

# The last two need the extension's operators; the second is rewritten to one.
my %conditions = (stab => '%s @> 500::bigint', rewritten => 'upper(%s) < 500', duration => '%s #> 100');

sub connection_ok
{
	my ($name) = @_;

	is($session->sql(q{SELECT disagreements('spans')}), '', "$name: all kinds of scan agree");
	for my $column (qw(tide_fitted ceb_center))
	{
		for my $kind (sort keys %conditions)
		{
			my ($indexed, $plain) = map { "SELECT sum(t) FROM spans WHERE " . sprintf $conditions{$kind}, $_ } $column, 'during';

			like($session->sql("EXPLAIN $indexed"), qr/spans_$column/, "$name: $column serves a $kind condition");
			is($session->sql($indexed), $session->sql($plain), "$name: and gives the heap's answer");
		}
	}
	return is($session->sql('EXECUTE prepared'), $session->sql('SELECT count(*) FROM spans WHERE upper(during) < 500'),
		"$name: a prepared statement is right");
}

$node->grow_table('spans', 5, 300);
$session->sql('SET enable_seqscan = off', 'PREPARE prepared AS SELECT count(*) FROM spans WHERE upper(tide_fitted) < 500');
connection_ok('at first');

my $count = $session->sql('EXECUTE prepared');
$node->sql('DROP EXTENSION tide CASCADE');
is($session->sql('EXECUTE prepared'), $count, 'the hooks let a query pass when the extension is gone');

$node->sql('CREATE EXTENSION tide', q{SELECT create_indexes('spans', 5)});
$session->sql(q{SELECT append_rows('spans', 100)});
connection_ok('created again');

$session->quit;
$node->finish;
done_testing();
