# Random damage to an index's file, of the kinds that the server's own check of
# the page header lets through.  It depends on Perl's rand() alone.
package Tide::Mutations;

use strict;
use warnings;

use Tide::IndexFile;

my ($PAGE, $CONTENTS) = ($Tide::IndexFile::PAGE, $Tide::IndexFile::CONTENTS);

sub pick
{
	my (@choices) = @_;
	return $choices[ rand @choices ];
}

sub random_bytes
{
	my ($count) = @_;
	return pack 'C*', map { rand 256 } 1 .. $count;
}

# The metapage and the branches are few, but most depends on them.
sub pick_page
{
	my ($file) = @_;
	return pick($file->pages_of_kind(pick(qw(meta branch branch branch leaf leaf leaf leaf))));
}

# The offset of a byte that is not free space.
sub pick_offset
{
	my ($file, $block) = @_;
	my ($lower, $upper) = map { $file->get([ header => $block ], $_) } qw(lower upper);

	return $CONTENTS + int rand($lower - $CONTENTS) if $lower > $CONTENTS && rand() < 0.6;
	return $upper + int rand($PAGE - $upper);
}

sub pick_place
{
	my ($file, $block) = @_;
	my @structs = $file->get([ opaque => $block ], 'level') ? qw(slot slot sums) : qw(block entry column column cargo);
	my $struct = pick('opaque', $block == 0 ? qw(meta meta) : (), grep { $file->count($_, $block) } $block == 0 ? 'carried_meta' : @structs);

	return [ $struct, $block ] if $struct eq 'opaque' || $struct eq 'meta';
	return [ $struct, $block, int rand $file->count($struct, $block) ];
}

# Each chooses by the sound file, changes a page of the other, and says how.
my %mutations = (
	field => sub {
		my ($sound, $file, $block) = @_;
		my $place = pick_place($sound, $block);
		my $name = pick($sound->field_names($place->[0]));
		my $old = $sound->get($place, $name);
		my $new = pick(0, ~0, int rand 8, $old + 1, ($old || 2) - 1, $old ^ 1 << rand 16, $old ^ 1 << rand 64,
			unpack('Q', random_bytes(8)));

		$file->set($place, $name => $new);
		return "@$place $name $old to $new";
	},
	bytes => sub {
		my ($sound, $file, $block) = @_;
		my @offsets = map { pick_offset($sound, $block) } 0 .. rand 12;

		$file->overwrite($block, $_, random_bytes(1)) for @offsets;
		return "at @offsets";
	},
	stretch => sub {
		my ($sound, $file, $block) = @_;
		my $offset = pick_offset($sound, $block);
		my $count = 1 + int rand($PAGE - $offset) * rand()**3;

		$file->overwrite($block, $offset, pick("\0" x $count, "\xFF" x $count, random_bytes($count)));
		return "$count bytes at $offset";
	},
	used_space => sub {
		my ($sound, $file, $block) = @_;
		my @ends = map { $sound->get([ header => $block ], $_) } qw(lower upper);

		$ends[ rand 2 ] += pick(1, 4, 24, 32, 88, 112) * pick(-3 .. -1, 1 .. 3);
		return 'none' if $ends[0] < 0 || $ends[0] > $ends[1] || $ends[1] <= 0 || $ends[1] > $Tide::IndexFile::SPECIAL;
		$file->set([ header => $block ], lower => $ends[0], upper => $ends[1]);
		return "to @ends";
	},
	zero => sub {
		my ($sound, $file, $block) = @_;

		$file->overwrite($block, 0, "\0" x $PAGE);
		return 'whole page';
	},
	swap => sub {
		my ($sound, $file, $block) = @_;
		my $other = int rand $sound->page_count;

		$file->overwrite($block, 0, $sound->page($other));
		return "copy of $other" if rand() < 0.3;
		$file->overwrite($other, 0, $sound->page($block));
		return "with $other";
	},
	link => sub {
		my ($sound, $file) = @_;
		my $block = pick($sound->pages_of_kind('branch'));
		my $place = [ slot => $block, int rand $sound->count(slot => $block) ];
		my $child = pick($block, $block, 0, 1, pick_page($sound), pick_page($sound));

		return 'none' if $file->page($block) ne $sound->page($block);
		$file->set($place, child => $child, tree => $sound->get([ opaque => $child ], 'tree'));
		return "@$place to $child";
	});

# Damages up to three pages, and returns a description.
sub mutate
{
	my ($file) = @_;
	my $sound = bless {%$file}, ref $file;
	my @done;

	for my $block (map { pick_page($sound) } 0 .. rand 3)
	{
		my $name = pick((sort keys %mutations), ('field') x 7);

		next if $file->page($block) ne $sound->page($block);
		push @done, "page $block, $name: " . $mutations{$name}->($sound, $file, $block);
	}
	return join '; ', @done;
}

1;
