#!/usr/bin/perl
# Runs the Python blocks of the recipes, each as the file that its first line
# names.  Both libraries make the same table and ask the same three questions.
use strict;
use warnings;

use File::Basename qw(dirname);
use File::Path qw(make_path);
use FindBin;
use IPC::Run;
use PostgreSQL::Test::Utils qw(append_to_file slurp_file);
use Test::More;
use Tide::Node;

# Debian's libraries are there for the system's Python, whichever is on PATH.
my $python = -x '/usr/bin/python3' ? '/usr/bin/python3' : 'python3';
my $project = PostgreSQL::Test::Utils::tempdir();
my $node = Tide::Node->launch('orm', conf => [ 'log_statement = all', 'timezone = UTC' ]);

local @ENV{qw(PGHOST PGPORT)} = ($node->host, $node->port);
local $ENV{DJANGO_SETTINGS_MODULE} = 'settings';

sub write_project
{
	my %files = slurp_file("$FindBin::RealBin/../../docs/recipes.md") =~ /^```python\n# (\S+)\n(.*?)^```/msg;

	$files{$_} = '' for qw(fleet/__init__.py fleet/migrations/__init__.py);
	$files{'settings.py'} = <<'PYTHON';
DATABASES = {"default": {"ENGINE": "django.db.backends.postgresql", "NAME": "fleet"}}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
INSTALLED_APPS = ["django.contrib.postgres", "fleet"]
SECRET_KEY = "test"
TIME_ZONE = "UTC"
USE_TZ = True
PYTHON
	for my $name (keys %files)
	{
		make_path(dirname("$project/$name"));
		append_to_file("$project/$name", $files{$name});
	}
	return;
}

# Tests that Python succeeds without a warning, and returns what it printed.
sub python_ok
{
	my ($name, @arguments) = @_;
	my ($output, $errors);
	my $succeeded = IPC::Run::run([ $python, @arguments ], \undef, \$output, \$errors,
		init => sub { chdir $project or die "cannot enter $project: $!\n" });

	is($succeeded ? $errors : "failed: $output$errors", '', $name);
	return $output;
}

sub django_ok
{
	my (@command) = @_;
	return python_ok("Django: @command", '-m', 'django', @command);
}

sub sql
{
	my ($script) = @_;
	return $node->safe_psql('fleet', $script);
}

sub schema_ok
{
	my ($library) = @_;
	my $indexes = sql(q{SELECT relname, amname, indisexclusion, reloptions
						FROM pg_index JOIN pg_class c ON c.oid = indexrelid JOIN pg_am a ON a.oid = relam
						WHERE indrelid = 'trips'::regclass AND NOT indisprimary ORDER BY 1});

	is($indexes, qq{trips_apart|tide|t|\ntrips_during|tide|f|{iet=strict,"iet_slack=1 hour"}},
		"$library: the constraint and the index are tide's, with the options");
	sql(q{INSERT INTO trips (car, during)
		  SELECT i % 50, tstzrange(t - (1 + i % 150) * interval '1 min', t)
		  FROM generate_series(1, 15000) i, LATERAL (SELECT timestamptz '2024-01-01' + i * interval '20 min') e (t);
		  VACUUM ANALYZE trips});

	my (undef, undef, $error) = $node->psql('fleet', q{INSERT INTO trips (car, during) VALUES (7, '[2024-05-01,)')});
	return like($error, qr/violates exclusion constraint "trips_apart"/, "$library: an overlap is refused");
}

# Imports a report, and explains the statements that the server logged for it.
sub report_ok
{
	my ($library, $import) = @_;
	my $truth = sql(q{SET enable_indexscan = off; SET enable_indexonlyscan = off; SET enable_bitmapscan = off;
					  SELECT count(*) FILTER (WHERE during && '[2024-05-01, 2024-05-02)'),
							 count(*) FILTER (WHERE during && '[2024-03-01, 2024-06-01)' AND car = 7),
							 count(*) FILTER (WHERE during && '[2024-03-01, 2024-06-01)')
					  FROM trips});
	my $offset = -s $node->logfile;
	my $answers = python_ok("$library: the report runs", '-c',
		"$import; print(len(report.rows), len(report.mine), report.total, sep='|', end='')");
	my @queries = grep { /\bFROM "?trips\b/ } slurp_file($node->logfile, $offset) =~ /statement: (.*(?:\n\t.*)*)/g;
	my @plans = map { sql("EXPLAIN $_") } @queries;

	is($answers, $truth, "$library: the answers are those of a sequential scan");
	like($plans[0], qr/Index.*\btrips_during\b/, "$library: an overlap uses the index");
	like($plans[1], qr/Index.*\btrips_apart\b/, "$library: one car's uses the constraint");
	return like($plans[2], qr/TideCount.*\btrips_(?:during|apart)\b/s, "$library: the count runs from an index");
}

write_project();

$node->sql('CREATE DATABASE fleet');
python_ok('SQLAlchemy: the table is created', 'tables.py');
schema_ok('SQLAlchemy');
report_ok('SQLAlchemy', 'import report');

$node->sql('DROP DATABASE fleet', 'CREATE DATABASE fleet');
django_ok('makemigrations');
django_ok('migrate');
like(django_ok(qw(makemigrations --dry-run)), qr/No changes/, 'Django: the migration holds all of the model');
schema_ok('Django');
report_ok('Django', 'import django; django.setup(); from fleet import report');
django_ok(qw(migrate fleet zero));
is(sql(q{SELECT count(*) FROM pg_extension WHERE extname = 'tide'}), 0, 'Django: the migrations can be undone');

$node->finish;
done_testing();
