/*
 * program.h
 *	  Expressions of an index's columns, as terms that work on a batch at a time.
 *
 * src/executor/README describes the three tiers in which they are computed.
 */
#ifndef TIDE_EXECUTOR_FORMULA_PROGRAM_H
#define TIDE_EXECUTOR_FORMULA_PROGRAM_H

#include "access/genam.h"

#include "core/sums.h"
#include "executor/formula/bucket.h"
#include "executor/formula/dictionary.h"

/* With the terms that an expression for the server may have besides, all fit one key. */
#define TIDE_MAX_INPUTS 24

/* What an entry tells of its row */
typedef enum TideInputKind
{
	TIDE_INPUT_KEY,
	TIDE_INPUT_UUID, /* in both keys */
	TIDE_INPUT_START,
	TIDE_INPUT_END,
	TIDE_INPUT_LAST, /* one less than the end, unless that is infinite */
	TIDE_INPUT_RANGE,
	TIDE_INPUT_FLAG, /* a boolean that follows from the entry's flags */
	TIDE_INPUT_CARRIED,
	TIDE_INPUT_COLUMN /* of the table; only for deciding on empty ranges */
} TideInputKind;

/* The planner puts a Param of kind PARAM_SUBLINK in place of each, with its number. */
typedef struct TideInput
{
	uint8 kind;
	bool of_arguments;	/* a bound as a range constructor got it, which an empty range hides */
	int16 number;		/* of the key, the carried column or the table's column */
	uint16 null_flags;	/* an entry with one of these has NULL */
	uint16 false_flags; /* and one with one of these, false */
} TideInput;

static inline bool
tide_is_input(const Node *node)
{
	return IsA(node, Param) && ((const Param *) node)->paramkind == PARAM_SUBLINK;
}

typedef enum TideOperation
{
	TIDE_OP_INPUT,
	TIDE_OP_FIXED,	/* it has no input, and the server computes it once for a scan */
	TIDE_OP_SERVER, /* the server computes it once for each value of its inputs */
	TIDE_OP_BUCKET,

	/* These have a kernel, and are NULL if an operand is. */
	TIDE_OP_ADD,
	TIDE_OP_SUBTRACT,
	TIDE_OP_MULTIPLY,
	TIDE_OP_DIVIDE,
	TIDE_OP_MODULO,
	TIDE_OP_COMPARE,
	TIDE_OP_NARROW,		   /* an integer that has to lie in the term's span */
	TIDE_OP_AS_DECIMAL,	   /* a word, at the term's scale */
	TIDE_OP_AS_FLOAT,	   /* an integer as a float8 */
	TIDE_OP_WIDEN_FLOAT,   /* a float4 as a float8 */
	TIDE_OP_ORDER_FLOAT,   /* a float8 as a word that compares as it does */
	TIDE_OP_FLOAT_SECONDS, /* of a length */

	TIDE_OP_LEAST,
	TIDE_OP_GREATEST,
	TIDE_OP_COALESCE,
	TIDE_OP_CASE, /* a condition, then the value if it is true, then the other */
	TIDE_OP_AND,
	TIDE_OP_OR,
	TIDE_OP_IS_NULL
} TideOperation;

/* The intervals that a fixed term of kind TIDE_LENGTH has a word for */
typedef enum TideIntervals
{
	TIDE_DIFFERENCES, /* those that look like a difference of timestamps */
	TIDE_ANY_LENGTH,  /* all, for a comparison */
	TIDE_NO_MONTHS,
	TIDE_NO_DAYS
} TideIntervals;

/* The words from min to max */
typedef struct TideWords
{
	int64 min;
	int64 max;
} TideWords;

#define TIDE_ALL_WORDS ((TideWords){PG_INT64_MIN, PG_INT64_MAX})

typedef struct TideTerm TideTerm;

/* An expression for the server, with a column of the inner tuple in place of each of some terms */
typedef struct TideEvaluator
{
	Expr *expr;
	List *terms;
	List *columns;	  /* Vars */
	ExprState *state; /* NULL until it is needed */
	TupleTableSlot *slot;
} TideEvaluator;

struct TideTerm
{
	TideOperation operation;
	TideKind kind;
	Oid type; /* never a domain */
	int16 length;
	bool by_value;
	bool is_harmless; /* computing it raises no error, although lanes may be unsure */
	bool varies;	  /* with the row of a join's other side */
	TideTerm *operands[3];

	/* For kernels: lanes outside these spans are unsure */
	TideWords operand_words[2];
	TideWords words;
	int detail; /* a comparison's TIDE_PASS_ bits, a scale, or TideIntervals */

	TideInput input;
	uint64 lot;			/* the serial number of the lot that an input was loaded for */
	TideMask unfetched; /* and the lanes whose values are still in the table */

	TideEvaluator evaluator;
	bool is_known; /* a fixed term has been computed */
	TideWordSet answers;
	uint64 asked;	 /* lanes of a term for the server */
	uint64 computed; /* those of them that had no answer yet */
	TideBuckets *buckets;

	TideVector vector;
};

/* A whole expression.  The fallback has only inputs for its terms, and decides unsure lanes. */
typedef struct TideFormula
{
	TideTerm *term;
	TideEvaluator fallback;
	Node *expr;
} TideFormula;

/* The entries in hand: a batch, a subtree, or the row of NULLs that a left join makes up */
typedef struct TideLot
{
	uint64 serial;
	IndexScanDesc scan; /* NULL for the row of NULLs */
	TideBatch *batch;	/* NULL for a subtree */
	const TideRect *bounds;
	const TideSums *sums; /* may be NULL */
	uint64 count;
	uint16 flags;
	bool is_exact; /* the entries reach their bounds */
} TideLot;

typedef struct TideProgram
{
	const TideInput *inputs;
	TideTerm *input_terms[TIDE_MAX_INPUTS];
	List *terms; /* those that remember something */
	TideLot lot;

	ExprContext *context; /* its scan tuple has the row of a join's other side */
	MemoryContext memory; /* of all that may be forgotten between two batches */
	MemoryContext tables; /* of the sets that find it */
	uint64 generation;	  /* how often that has been */
	TideDictionary objects;
	uint64 heap_fetches;
} TideProgram;

#endif /* TIDE_EXECUTOR_FORMULA_PROGRAM_H */
