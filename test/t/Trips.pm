# A table of generated trips, and tests that the planner answers the four kinds
# of query on it from an index, unforced.
package Trips;

use strict;
use warnings;

use Exporter qw(import);
use Test::More;

our @EXPORT_OK = qw(%QUERIES answers_ok heap_answer need_extension trips trips_ok);

our %QUERIES = (
	range => q{SELECT sum(id) FROM %s WHERE during && '[2024-02-01, 2024-02-02)'},
	stab => q{SELECT sum(id) FROM %s WHERE during @> timestamp '2024-02-01 12:00'},
	duration => q{SELECT sum(id) FROM %s WHERE during #> interval '1 day'},
	count => q{SELECT count(*) FROM %s WHERE during && '[2024-01-10, 2024-03-20)'});

# A query for the rows (id, during).  They end ten minutes apart, and a few last for days.
sub trips
{
	my ($first, $last) = @_;
	return <<"SQL";
SELECT id, tsrange(t - CASE WHEN id % 1001 = 0 THEN 3000 ELSE 1 + abs(id) % 90 END * interval '1 min', t) AS during
FROM generate_series($first, $last) id, LATERAL (SELECT timestamp '2024-01-01' + id * interval '10 min') e (t)
SQL
}

my @heap_only = map { "SET enable_$_ = off" } qw(indexscan indexonlyscan bitmapscan);

sub heap_answer
{
	my ($node, $query) = @_;
	return $node->sql(@heap_only, $query);
}

# Each case is a query for one number, a pattern for its plan, and a name.  Tests
# that the plan matches, and that the query finds what the heap holds.
sub answers_ok
{
	my ($node, @cases) = @_;
	my @outputs = split /^end\n?/m,
	  $node->sql(map { ($_->[0], "EXPLAIN $_->[0]", @heap_only, $_->[0], 'RESET ALL', q{SELECT 'end'}) } @cases);

	for my $case (@cases)
	{
		my (undef, $plan, $name) = @$case;
		my ($answer, $explained, $truth) = shift(@outputs) =~ /\A(\d*)\n(.*)\n(\d*)\n\z/s;

		like($explained, $plan, "$name: plan");
		is($answer, $truth || 'some rows', "$name: answer");
	}
	return;
}

# The same for each kind of query, whose plan must name all the given indexes.
sub trips_ok
{
	my ($node, $table, $indexes, $name) = @_;
	my $named = join '.*', map { "\\b$_\\b" } @$indexes;

	answers_ok($node,
		map { [ sprintf($QUERIES{$_}, $table), $_ eq 'count' ? qr/TideCount.*$named/s : qr/Index.*$named/s, "$name: $_" ] }
		sort keys %QUERIES);
	my ($status, undef, $errors) = $node->psql('postgres', join '', map { "SELECT tide_verify('$_');" } @$indexes);
	return is("$status$errors", '0', "$name: tide_verify");
}

sub need_extension
{
	my ($node, $name) = @_;

	plan skip_all => "this server lacks the extension $name"
	  unless $node->sql("SELECT count(*) FROM pg_available_extensions WHERE name = '$name'");
	return;
}

1;
