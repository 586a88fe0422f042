# An index's file, read into memory so that its fields can be changed by name.
# The offsets are those of src/storage/page.h, and of the structs in src/core/.
package Tide::IndexFile;

use strict;
use warnings;

use Carp qw(croak);
use List::Util qw(sum0);

our $PAGE = 8192;
our $CONTENTS = 24;
our $SPECIAL = $PAGE - 128;
our $SLOT = 112;
our %KIND = (meta => 1, branch => 2, leaf => 3, free => 4);

my %bounds = (start_min => 0, start_max => 8, end_min => 16, end_max => 24, duration_min => 32, duration_max => 40);

# For each struct, its fields' offsets and their templates for pack.
my %layout = (
	header => { lower => [ 12, 'S' ], upper => [ 14, 'S' ], special => [ 16, 'S' ] },
	opaque => {
		low_key => [ 0, 'Q' ], low_at => [ 16, 'Q' ], low_tid => [ 24, 'Q' ],
		high_key => [ 32, 'Q' ], high_at => [ 48, 'Q' ], high_tid => [ 56, 'Q' ],
		duration_min => [ 64, 'Q' ], duration_max => [ 72, 'Q' ],
		top_min => [ 80, 'Q' ], top_max => [ 88, 'Q' ], flags => [ 96, 'S' ], tree => [ 112, 'L' ],
		ncarried => [ 116, 'C' ], nsummed => [ 117, 'C' ],
		kind => [ 120, 'C' ], level => [ 121, 'C' ], nkeys => [ 122, 'C' ], nblocks => [ 123, 'C' ],
		page_id => [ 126, 'S' ] },
	meta => {
		magic => [ 0, 'L' ], version => [ 4, 'L' ], policy => [ 8, 'L' ], node_capacity => [ 12, 'L' ],
		next_tree => [ 16, 'L' ], swept => [ 20, 'L' ], orphans => [ 24, 'L' ] },
	slot => {
		low_key => [ 0, 'Q' ], low_at => [ 16, 'Q' ], low_tid => [ 24, 'Q' ],
		(map { $_ => [ 32 + $bounds{$_}, 'Q' ] } keys %bounds),
		count => [ 80, 'Q' ], heap_min => [ 88, 'L' ], heap_max => [ 92, 'L' ], flags => [ 96, 'S' ],
		sealed => [ 98, 'S' ], has_sums => [ 100, 'L' ], child => [ 104, 'L' ], tree => [ 108, 'L' ] },
	block => {
		(map { $_ => [ $bounds{$_}, 'Q' ] } keys %bounds),
		end_step => [ 48, 'Q' ], duration_step => [ 56, 'Q' ], heap_min => [ 64, 'L' ],
		heap_max => [ 68, 'L' ], flags => [ 72, 'S' ], flags_min => [ 74, 'S' ], offset_min => [ 76, 'S' ],
		payload => [ 78, 'S' ], count => [ 80, 'C' ], end_width => [ 81, 'C' ], heap_width => [ 83, 'C' ] },
	carried_meta => { summed => [ 0, 'C' ], scale => [ 8, 'C' ] },
	sums => {
		sum => [ 0, 'Q' ], sum_high => [ 8, 'Q' ], count => [ 16, 'Q' ], min => [ 24, 'Q' ], max => [ 32, 'Q' ],
		least_tag => [ 40, 'C' ], greatest_tag => [ 41, 'C' ], has_others => [ 42, 'C' ] },
	column => {
		min => [ 0, 'Q' ], max => [ 8, 'Q' ], step => [ 16, 'Q' ], start => [ 24, 'S' ], end => [ 26, 'S' ],
		least_tag => [ 28, 'C' ], greatest_tag => [ 29, 'C' ], width => [ 30, 'C' ] },
	cargo => { size => [ 0, 'S' ], code => [ 2, 'C' ], first_byte => [ 3, 'C' ] },
	entry => {
		end => [ 0, 'Q' ], duration => [ 8, 'Q' ], heap_block => [ 16, 'L' ], heap_offset => [ 20, 'S' ],
		flags => [ 22, 'S' ] });

sub load
{
	my ($class, $path) = @_;

	open my $in, '<:raw', $path or croak "cannot open $path: $!";
	read $in, my $bytes, -s $path or croak "cannot read $path: $!";
	close $in;
	return bless { path => $path, bytes => $bytes }, $class;
}

sub save
{
	my ($self) = @_;

	open my $out, '>:raw', $self->{path} or croak "cannot open $self->{path}: $!";
	print {$out} $self->{bytes};
	close $out or croak "cannot write $self->{path}: $!";
	return;
}

sub page_count
{
	my ($self) = @_;
	return length($self->{bytes}) / $PAGE;
}

sub page
{
	my ($self, $block) = @_;
	return substr $self->{bytes}, $block * $PAGE, $PAGE;
}

sub overwrite
{
	my ($self, $block, $offset, $bytes) = @_;

	substr $self->{bytes}, $block * $PAGE + $offset, length $bytes, $bytes;
	return;
}

sub pages_of_kind
{
	my ($self, $kind) = @_;
	return grep { $self->get([ opaque => $_ ], 'kind') == $KIND{$kind} } 0 .. $self->page_count - 1;
}

sub field_names
{
	my ($self, $struct) = @_;
	my @names = sort keys %{ $layout{$struct} };
	return @names;
}

# Where the carried columns of a sound leaf's first block start.  Packed columns have four lanes.
sub _carried_start
{
	my ($self, $block) = @_;
	my $place = [ block => $block, 0 ];
	my $rows = int(($self->get($place, 'count') + 3) / 4);
	my @widths = unpack 'C7', substr $self->page($block), $CONTENTS + 81, 7;

	return $self->get($place, 'payload') + sum0 map { 16 * int(($rows * $_ + 31) / 32) } map { $_ > 32 ? (32, $_ - 32) : $_ } @widths;
}

# Where on a page the array of a struct starts, and the size of an element.  The
# columns are those of the first block, and the cargo that of the tail's last entry.
sub _array
{
	my ($self, $struct, $block) = @_;

	return (0, 0) if $struct eq 'header';
	return ($SPECIAL, 0) if $struct eq 'opaque';
	return ($CONTENTS, $SLOT) if $struct eq 'slot' || $struct eq 'meta';
	return ($CONTENTS + 648, 1) if $struct eq 'carried_meta';
	return ($self->_carried_start($block), 32) if $struct eq 'column';
	return ($self->get([ header => $block ], 'upper'), 0) if $struct eq 'cargo';
	if ($struct eq 'sums')
	{
		my $size = 48 * $self->get([ opaque => $block ], 'nsummed');
		return ($SPECIAL - $size, -$size);
	}

	my ($nkeys, $nblocks) = map { $self->get([ opaque => $block ], $_) } qw(nkeys nblocks);
	return ($CONTENTS, 88 + 16 * $nkeys) if $struct eq 'block';
	return ($CONTENTS + $nblocks * (88 + 16 * $nkeys), 24 + 8 * $nkeys);
}

# The number of a struct's elements on a sound page.
sub count
{
	my ($self, $struct, $block) = @_;
	my ($nblocks, $ncarried, $nsummed) = map { $self->get([ opaque => $block ], $_) } qw(nblocks ncarried nsummed);

	return $nblocks if $struct eq 'block';
	return $ncarried if $struct eq 'carried_meta';
	return $nblocks && $ncarried if $struct eq 'column';
	return $ncarried && $self->count(entry => $block) && 1 if $struct eq 'cargo';
	return $nsummed && $self->count(slot => $block) if $struct eq 'sums';

	my ($start, $size) = $self->_array($struct, $block);
	return ($self->get([ header => $block ], 'lower') - $start) / $size;
}

# A place is [struct, block] or, in an array, [struct, block, index].
sub _locate
{
	my ($self, $place, $name) = @_;
	my ($struct, $block, $index) = @$place;
	my ($start, $size) = $self->_array($struct, $block);
	my ($offset, $template) = @{ $layout{$struct}{$name} or croak "$struct has no $name" };

	return ($block, $start + ($index // 0) * $size + $offset, $template);
}

sub get
{
	my ($self, $place, $name) = @_;
	my ($block, $offset, $template) = $self->_locate($place, $name);

	return unpack $template, substr $self->{bytes}, $block * $PAGE + $offset, 8;
}

# Values are cut to the width of their fields.
sub set
{
	my ($self, $place, %values) = @_;

	for my $name (sort keys %values)
	{
		my ($block, $offset, $template) = $self->_locate($place, $name);
		my $mask = ~0 >> (64 - 8 * length pack $template, 0);

		$self->overwrite($block, $offset, pack $template, $values{$name} & $mask);
	}
	return;
}

sub add
{
	my ($self, $place, $amount, @names) = @_;
	use integer;

	$self->set($place, map { $_ => $self->get($place, $_) + $amount } @names);
	return;
}

# Adds an entry to a leaf's tail, and returns its place.
sub append_entry
{
	my ($self, $block, %values) = @_;
	my $place = [ entry => $block, $self->count(entry => $block) ];

	$self->add([ header => $block ], ($self->_array(entry => $block))[1], 'lower');
	$self->set($place, %values);
	return $place;
}

1;
