#!/usr/bin/perl
# tide_verify reports a breach of each invariant as corruption, says which one
# it is, and REINDEX cures it.
use strict;
use warnings;

use List::Util qw(first);
use Test::More;
use Tide::Damage;

my $TOP = 1;
my ($NULL_SLOT, $EMPTY_SLOT, $OPEN_SLOT, $CLOSED_SLOT) = map { [ slot => $TOP, $_ ] } 0, 1, 3, 4;
my $OPEN_FLAGS = 0x2021;
my $META = [ meta => 0 ];

# Each fault gets an index of its own, of this shape:
#   $branch   the root of the open ranges' tree
#   $packed   its first leaf, sealed, with two blocks
#   $growing  a leaf of closed ranges with a tail, whose last row is deleted
my ($file, $branch, $packed, $growing);

sub find_landmarks
{
	$branch = $file->get($OPEN_SLOT, 'child');
	$packed = $file->get([ slot => $branch, 0 ], 'child');
	$growing = first { $file->count(entry => $_) >= 3 } $file->pages_of_kind('leaf');
	return;
}

sub repeat_last_entry
{
	my (%changes) = @_;
	my $last = [ entry => $growing, $file->count(entry => $growing) - 1 ];

	return $file->append_entry($growing, (map { $_ => $file->get($last, $_) } $file->field_names('entry')), %changes);
}

# By the detail that they must give
my %faults = (
	'The page header is not that of this index' => {
		'special space' => sub { $file->add([ header => $packed ], 8, 'special') },
		'pd_lower' => sub { $file->set([ header => $packed ], lower => 8) },
		'pd_upper' => sub { $file->set([ header => $packed ], upper => 8192, special => 8192) },
		'page id' => sub { $file->add([ opaque => $packed ], 1, 'page_id') },
		'number of keys' => sub { $file->set([ opaque => $packed ], nkeys => 1) } },
	'The metapage has the wrong size' => { 'short metapage' => sub { $file->add([ header => 0 ], -8, 'lower') } },
	'The page is not a metapage' => { 'magic number' => sub { $file->add($META, 1, 'magic') } },
	'The metapage has impossible values' => {
		'policy' => sub { $file->set($META, policy => 4) },
		'another valid policy' => sub { $file->add($META, 1, 'policy') },
		'next tree past the last' => sub { $file->set($META, next_tree => 1 << 31) },
		'capacity' => sub { $file->set($META, node_capacity => 1 << 20) },
		'next tree 0' => sub { $file->set($META, next_tree => 0) } },
	'The branch has an impossible level' => {
		'branch at level 0' => sub { $file->set([ opaque => $branch ], level => 0) },
		'branch at level 48' => sub { $file->set([ opaque => $branch ], level => 48) } },
	'The branch has a partial slot or none' => {
		'partial slot' => sub { $file->add([ header => $branch ], -8, 'lower') },
		'no slot' => sub { $file->set([ header => $branch ], lower => 24) } },
	'The leaf has an impossible level or tree' => {
		'leaf at level 1' => sub { $file->set([ opaque => $packed ], level => 1) },
		'leaf of the top tree' => sub { $file->set([ opaque => $packed ], tree => 0) } },
	q{The leaf's blocks and tail do not fill its used space} => {
		'one block more' => sub { $file->add([ opaque => $packed ], 1, 'nblocks') },
		'partial entry' => sub { $file->add([ header => $growing ], 8, 'lower') },
		'overlong tail' => sub { $file->add([ header => $packed ], 129 * 24, 'lower') } },
	'The page is of an unknown kind' => { 'kind 9' => sub { $file->set([ opaque => $packed ], kind => 9) } },
	'A block lies outside its leaf' => {
		'payload past the end' => sub { $file->set([ block => $packed, 0 ], payload => 8060) },
		'block of 129' => sub { $file->set([ block => $packed, 1 ], count => 129) },
		'width of 65' => sub { $file->set([ block => $packed, 1 ], end_width => 65) } },
	'The block is beyond the end of the file' =>
	  { 'link past the end' => sub { $file->set([ slot => $branch, 0 ], child => $file->page_count) } },
	q{The page is not the top tree's root} => { 'zeroed top' => sub { $file->overwrite($TOP, 0, "\0" x 8192) } },
	'The slots are out of order' => { 'equal slots' => sub { $file->set($EMPTY_SLOT, low_key => 0) } },
	'The page is not the node that its parent names' => {
		'self link' => sub { $file->set([ slot => $branch, 0 ], child => $branch) },
		'zeroed leaf' => sub { $file->overwrite($packed, 0, "\0" x 8192) },
		'leaf of another tree' => sub { $file->add([ opaque => $packed ], 1, 'tree') },
		'top tree below itself' => sub { $file->set($OPEN_SLOT, child => $TOP, tree => 0) } },
	'Two links lead to the page' => {
		'shared tree' => sub { $file->set($CLOSED_SLOT, map { $_ => $file->get($OPEN_SLOT, $_) } qw(child tree)) } },
	'The page is in use, but nothing links to it' =>
	  { 'stray leaf' => sub { $file->overwrite($file->page_count, 0, $file->page($packed)) } },
	q{The page's fences are not its parent's} =>
	  { 'moved fence' => sub { $file->add([ opaque => $packed ], 1, 'high_at') } },
	q{The parent's summary does not describe the page} => {
		'sealed count' => sub { $file->add([ slot => $branch, 0 ], 1, 'count') },
		'sealed heap range' => sub { $file->add([ slot => $branch, 0 ], 1, 'heap_max') },
		'sealed bound in the top tree' => sub { $file->add($OPEN_SLOT, -1, 'end_max') },
		'unsealed with bounds' => sub { $file->set($OPEN_SLOT, sealed => 0) } },
	'The slots do not span the fences' => { 'gap before the first slot' => sub { $file->set($NULL_SLOT, low_tid => 1) } },
	'A slot names another tree' => { 'tree in a slot' => sub { $file->add([ slot => $branch, 0 ], 1, 'tree') } },
	'The top tree does not divide the kinds of ranges' =>
	  { 'top key on empty ranges' => sub { $file->set($EMPTY_SLOT, low_at => 5) } },
	'A tree has a number that was not given out' => { 'next tree 1' => sub { $file->set($META, next_tree => 1) } },
	'A slot without a tree has a summary' => { 'rows of no tree' => sub { $file->set($NULL_SLOT, count => 1) } },
	q{A block's header does not describe its entries} => {
		'loose bound' => sub { $file->add([ block => $packed, 0 ], -1, 'start_min') },
		'extra flag' => sub { $file->add([ block => $packed, 0 ], 2, 'flags') } },
	q{The blocks do not fill the leaf's used space} =>
	  { 'gap before the payloads' => sub { $file->add([ header => $packed ], -4, 'upper') } },
	'The packed entries are out of order' => {
		'second block earlier' =>
		  sub { $file->add([ block => $packed, 1 ], -100_000, qw(start_min start_max end_min end_max)) } },
	'An entry is not that of any row' => {
		'offset 0' => sub { repeat_last_entry(heap_offset => 0) },
		'no flags' => sub { repeat_last_entry(heap_block => 0, flags => 0) },
		'start before all time' => sub { repeat_last_entry(heap_block => 0, duration => ~0) } },
	'An entry occurs twice' => { 'repeated entry' => sub { repeat_last_entry() } },
	'An entry is outside the fences' => {
		'entry of a later leaf' =>
		  sub { $file->append_entry($packed, end => ~0 - 1, duration => 0, heap_offset => 1, flags => $OPEN_FLAGS) } },
	'An entry is in the wrong bottom tree' => {
		'open among closed' => sub { repeat_last_entry(heap_block => 0, duration => 0, flags => $OPEN_FLAGS) },
		'foreign top key' => sub { repeat_last_entry(heap_block => 0, duration => 1_000_000) } },
	q{The leaf promises more than its parent's summary} => {
		'any duration' => sub { $file->set([ opaque => $growing ], duration_max => ~0) },
		'promise under a seal' => sub { $file->set([ opaque => $packed ], flags => $OPEN_FLAGS) } },
	'The leaf promises top keys of another tree' =>
	  { 'any top key' => sub { $file->set([ opaque => $growing ], top_min => 0, top_max => ~0) } },
	'has an entry but is beyond the end of the table' =>
	  { 'TID past the table' => sub { repeat_last_entry(heap_block => 1000) } },
	'has an entry that it should not have' => {
		'unused line pointer' => sub { repeat_last_entry(heap_offset => 290) },
		'all-visible row outside the predicate' => sub { repeat_last_entry(heap_block => 0, heap_offset => 1) } },
	'has two entries' => { 'repeated TID' => sub { $file->add(repeat_last_entry(), 1, 'end') } },
	'has an entry with other values' => { 'changed end' => sub { $file->add([ entry => $growing, 0 ], 1, 'end') } },
	'has no entry' => { 'shortened tail' => sub { $file->add([ header => $growing ], -2 * 24, 'lower') } });

# The same for indexes that carry (t, label).
my %cargo_faults = (
	'The page header is not that of this index' => {
		'number of carried columns' => sub { $file->set([ opaque => $packed ], ncarried => 1) },
		'top tree without sums' => sub { $file->set([ opaque => $TOP ], nsummed => 0) } },
	'The metapage has impossible values' => {
		'sums of no column' => sub { $file->set([ carried_meta => 0 ], summed => 2) },
		'scale of 19' => sub { $file->set([ carried_meta => 0 ], scale => 19) } },
	'The branch has not as many sums as slots' =>
	  { 'sums cut short' => sub { $file->add([ header => $branch ], 48, 'upper') } },
	'A block lies outside its leaf' => {
		'column past the end' => sub { $file->add([ column => $packed, 1 ], 400, 'end') },
		'words of 65 bits' => sub { $file->set([ column => $packed, 0 ], width => 65) },
		'dictionary too short' => sub { $file->add([ column => $packed, 1 ], 1, 'greatest_tag') },
		'size of cargo' => sub { $file->add([ cargo => $growing ], 4, 'size') },
		'unknown cell' => sub { $file->set([ cargo => $growing ], code => 60) } },
	q{A carried column's header does not describe its values} => {
		'loose greatest word' => sub { $file->add([ column => $packed, 0 ], 10, 'max') },
		'tight greatest word' => sub { $file->add([ column => $packed, 0 ], -10, 'max') },
		'bound of no words' => sub { $file->add([ column => $packed, 1 ], 1, 'max') } },
	q{The parent's sums do not describe the page} => {
		(map {
			my $field = $_;
			("$field in sums" => sub { $file->add([ sums => $branch, 0 ], 1, $field) })
		} Tide::IndexFile->field_names('sums')),
		'sum in the top tree' => sub { $file->add([ sums => $TOP, $OPEN_SLOT->[2] ], 1, 'sum') },
		'sums above a slot with none' => sub { $file->set([ slot => $branch, 0 ], has_sums => 0) },
		'shifted words' => sub { $file->add([ column => $packed, 0 ], 1, qw(min max)) } },
	'has an entry with other values' => {
		'changed word' => sub { replace_bytes($growing, pack('Cv', 64 + 18 * 8 + 1, 8040), pack('Cv', 64 + 18 * 8 + 1, 8041)) },
		'changed string' => sub { replace_bytes($packed, 'label 1', 'label 9') } });

sub replace_bytes
{
	my ($block, $old, $new) = @_;
	my $offset = index $file->page($block), $old;

	die "page $block lacks the bytes to replace\n" if $offset < 0;
	return $file->overwrite($block, $offset, $new);
}

my %options = (tide => 'split = paper', ceb => 'top_key = center');
my @cases;
for my $method (sort keys %options)
{
	for my $kind ([ \%faults, '' ], [ \%cargo_faults, 'INCLUDE (t, label)' ])
	{
		my ($faults, $include) = @$kind;

		for my $detail (sort keys %$faults)
		{
			push @cases,
			  { method => $method, index => "$method: $_", include => $include, detail => $detail, plant => $faults->{$detail}{$_} }
			  for sort keys %{ $faults->{$detail} };
		}
	}
}

my $node = Tide::Damage->launch('main');
$node->sql(
	q{CREATE TABLE spans (t bigint, during int8range, label text GENERATED ALWAYS AS ('label ' || (t % 3)::text) STORED)},
	'INSERT INTO spans SELECT t, closed_span(t) FROM generate_series(10, 8000, 10) t',
	'INSERT INTO spans SELECT t, int8range(t, NULL) FROM generate_series(20, 5000, 10) t',
	'VACUUM spans',
	(map {
		qq{CREATE INDEX "$_->{index}" ON spans USING $_->{method} (during) $_->{include}
			WITH ($options{$_->{method}}, node_capacity = 190) WHERE t > 10}
	} @cases),
	'INSERT INTO spans SELECT t, int8range(t - 1, t) FROM generate_series(8010, 8050, 10) t',
	'DELETE FROM spans WHERE t = 8050');

sub call_on_all
{
	my ($function) = @_;
	return $node->complaints(map { qq{SELECT $function('"$_->{index}"')} } @cases);
}

$node->copy_database;
is(join('', call_on_all('tide_verify')), '', 'the indexes are sound at first');

my $files = $node->copy_database;
for my $case (@cases)
{
	$file = $files->{ $case->{index} };
	find_landmarks();
	$case->{plant}->();
	$file->save;
}

my @verified = call_on_all('tide_verify');
my @surveyed = call_on_all('tide_stats');
while (my ($i, $case) = each @cases)
{
	my $report = qr/\AERROR:  XX002: .*\nDETAIL:  .*\Q$case->{detail}\E\.\nHINT:  REINDEX/;

	like($verified[$i], $report, $case->{index});
	like($surveyed[$i], $report, "$case->{index}, in tide_stats") if $case->{detail} =~ /its parent names/;
}

is(join('', $node->complaints('REINDEX TABLE spans'), call_on_all('tide_verify')), '', 'REINDEX cures them all');

$node->finish;
done_testing();
