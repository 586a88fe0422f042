#!/usr/bin/perl
# A subscriber keeps strict indexes that its publisher lacks, whatever the order of the rows.
use strict;
use warnings;

use FindBin;
use lib $FindBin::RealBin;

use Test::More;
use Tide::Node;
use Trips qw(trips trips_ok);

my @methods = qw(tide ceb);
my $publisher = Tide::Node->launch('publisher', conf => ['wal_level = logical']);
my $subscriber = Tide::Node->launch('subscriber');

sub subscriber_ok
{
	my ($name) = @_;

	$publisher->wait_for_catchup('trips');
	$subscriber->sql('VACUUM ANALYZE');
	for my $method (@methods)
	{
		my $digest = "SELECT count(*), sum(id # hash_range(during)) FROM trips_$method";
		is($subscriber->sql($digest), $publisher->sql($digest), "$name: $method has the publisher's rows");
		trips_ok($subscriber, "trips_$method", ["by_$method"], "$name: $method");
	}
	return;
}

$publisher->sql('DROP EXTENSION tide');
for my $method (@methods)
{
	$_->sql("CREATE TABLE trips_$method (id integer PRIMARY KEY, during tsrange)") for $publisher, $subscriber;
	$publisher->sql("INSERT INTO trips_$method " . trips(3001, 15000) . 'ORDER BY id / 500 DESC, id');
	$subscriber->sql("CREATE INDEX by_$method ON trips_$method USING $method (during) WITH (iet = strict)");
}
$publisher->sql('CREATE PUBLICATION trips FOR TABLE trips_tide, trips_ceb');
$subscriber->sql(sprintf 'CREATE SUBSCRIPTION trips CONNECTION $$%s$$ PUBLICATION trips', $publisher->connstr('postgres'));
$subscriber->wait_for_subscription_sync($publisher, 'trips');
subscriber_ok('initial copy');

$publisher->sql(
	"INSERT INTO trips_$_ " . trips(1, 3000),
	"UPDATE trips_$_ SET during = tsrange(lower(during), NULL) WHERE id % 997 = 0",
	"UPDATE trips_$_ SET during = tsrange(lower(during), lower(during) + '2 days') WHERE id % 1994 = 0",
	"DELETE FROM trips_$_ WHERE id % 17 = 0") for @methods;
subscriber_ok('late rows, updates and deletes');

$_->finish for $subscriber, $publisher;
done_testing();
