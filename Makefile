EXTENSION = tide
MODULE_big = tide
PGFILEDESC = "tide - index access methods for ranges"

top := $(dir $(firstword $(MAKEFILE_LIST)))
in_top = $(patsubst $(top)%,%,$(sort $(wildcard $(addprefix $(top),$(1)))))

OBJS = $(patsubst %.c,%.o,$(call in_top,src/*.c src/*/*.c src/*/*/*.c))
DATA = $(call in_top,sql/tide--*.sql)
REGRESS = $(basename $(notdir $(call in_top,expected/*.out)))
REGRESS_OPTS = --load-extension=tide

PG_CPPFLAGS = -I$(top)src
PG_CONFIG ?= pg_config
export PG_CONFIG

# The server's bitcode serves inlining into JIT-compiled expressions, which an
# access method has no use for; leaving it out spares users a clang.
override with_llvm = no

# These targets install what they need, so they must work without PGXS.
SELF_CONTAINED = test demo bench bench-paper torture dist deb draw

ifneq ($(filter-out $(SELF_CONTAINED),$(or $(MAKECMDGOALS),all)),)
PGXS := $(shell $(PG_CONFIG) --pgxs)
ifeq ($(wildcard $(PGXS)),)
$(error PGXS was not found: install the PostgreSQL server headers, or set PG_CONFIG)
endif
include $(PGXS)

$(OBJS): $(wildcard $(top)src/*.h $(top)src/*/*.h $(top)src/*/*/*.h) | object-dirs

# For a build outside the source tree
.PHONY: object-dirs
object-dirs:
	@mkdir -p $(sort $(dir $(OBJS)))

# The portable loops over columns rely on the compiler to vectorise them.
src/core/kernel.o src/core/block.o src/core/batch.o src/core/cells.o \
	src/executor/formula/kernels.o src/executor/formula/input.o \
	src/executor/aggregate/distinct.o: CFLAGS += $(CFLAGS_VECTORIZE)
endif

.PHONY: $(SELF_CONTAINED)

test:
	@$(top)test/run

demo:
	@$(top)tools/demo/run

bench:
	@$(top)tools/bench/run

bench-paper:
	@$(top)tools/bench/run-paper

torture:
	@$(top)test/torture/run

dist:
	@$(top)tools/dist

deb:
	@$(top)tools/deb

# The options reach the script as they were typed, even with a $ in them.
$(foreach name,INDEX QUERY WINDOW OUT,$(eval draw: override export $(name) := $$(value $(name))))
draw:
	@$(top)tools/draw
