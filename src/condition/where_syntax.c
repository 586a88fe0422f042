/*
 * where_syntax.c
 *	  What a call of tide_where() asks, and the text that names it.
 *
 * The text is a subject, a comparison and any qualifiers, with a space between
 * them: "upper <", "start = cast:date", "operator = strategy:3 of:[] to:end".
 */
#include "postgres.h"

#include "catalog/pg_type_d.h"

#include "condition/where_syntax.h"

static const char *const subject_names[TIDE_NSUBJECTS] = {
	"lower",	   "upper",		  "duration",  "start",		"end",			 "last",
	"lower_bound", "upper_bound", "lower_inf", "upper_inf", "lower_is_null", "upper_is_null",
	"isempty",	   "truth",		  "length",	   "backward",	"order",		 "operator"};
static const char *const comparison_names[] = {"<", "<=", "=", ">=", ">"};
static const char *const wrapper_names[] = {"cast", "plus", "minus", "bin", "trunc", "trunc_in"};
static const char *const bracket_names[] = {"[)", "[]", "(]", "()"};
static const char *const type_names[] = {"int2", "int4",	  "int8",
										 "date", "timestamp", "timestamptz"};
static const Oid types[] = {INT2OID, INT4OID, INT8OID, DATEOID, TIMESTAMPOID, TIMESTAMPTZOID};

/* The second argument of tide_where(). */
char *
tide_question_name(const TideQuestion *question)
{
	char *name =
		psprintf("%s %s", subject_names[question->subject], comparison_names[question->comparison]);

	if (question->subject == TIDE_SUBJECT_OPERATOR)
		name = psprintf("%s strategy:%d", name, question->strategy);
	if (question->brackets[0])
		name = psprintf("%s of:%s", name, question->brackets);
	if (question->end != TIDE_SUBJECT_LOWER)
		name = psprintf("%s %s:%s", name, question->is_added ? "added" : "to",
						subject_names[question->end]);
	for (int i = 0; i < question->nwrappers; i++)
		for (size_t t = 0; t < lengthof(types); t++)
			if (types[t] == question->wrappers[i].result->type)
				name = psprintf("%s %s:%s", name, wrapper_names[question->wrappers[i].kind],
								type_names[t]);
	return name;
}

static int
find_name(const char *const *names, int count, const char *name)
{
	while (--count >= 0 && strcmp(names[count], name) != 0)
		continue;
	return count;
}

/* Cuts a string at a separator, and returns what follows; NULL if there is none. */
static char *
split(char *text, char separator)
{
	char *at = strchr(text, separator);

	if (at)
		*at++ = '\0';
	return at;
}

static bool
parse_qualifier(char *word, TideQuestion *question)
{
	char *value = split(word, ':');
	int kind = find_name(wrapper_names, lengthof(wrapper_names), word);
	int found;

	if (value == NULL)
		return false;
	if (strcmp(word, "strategy") == 0)
	{
		question->strategy = (int) strtol(value, &word, 10);
		return *word == '\0';
	}
	if (strcmp(word, "of") == 0)
	{
		strlcpy(question->brackets, value, sizeof(question->brackets));
		return find_name(bracket_names, lengthof(bracket_names), value) >= 0;
	}
	if (strcmp(word, "to") == 0 || strcmp(word, "added") == 0)
	{
		found = find_name(subject_names, TIDE_NSUBJECTS, value);
		question->end = found;
		question->is_added = word[0] == 'a';
		return found == TIDE_SUBJECT_UPPER || found == TIDE_SUBJECT_END ||
			   found == TIDE_SUBJECT_LAST;
	}

	found = find_name(type_names, lengthof(type_names), value);
	if (kind < 0 || found < 0 || question->nwrappers == TIDE_MAX_WRAPPERS)
		return false;
	question->wrappers[question->nwrappers++] = (TideWrapper){kind, tide_pair_axis(types[found])};
	return true;
}

/* Undoes tide_question_name(), and spoils the string.  Returns false if it names nothing. */
bool
tide_question_parse(char *name, TideQuestion *question)
{
	char *word = split(name, ' ');
	char *rest = word ? split(word, ' ') : NULL;
	int subject = find_name(subject_names, TIDE_NSUBJECTS, name);
	int comparison = word ? find_name(comparison_names, lengthof(comparison_names), word) : -1;

	if (subject < 0 || comparison < 0)
		return false;
	*question = (TideQuestion){.subject = subject, .comparison = comparison};
	while ((word = rest) != NULL)
	{
		rest = split(word, ' ');
		if (!parse_qualifier(word, question))
			return false;
	}
	return true;
}
