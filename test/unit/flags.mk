# What it takes to build the parts of tide that need no server.

PG_CONFIG ?= pg_config
src := $(dir $(lastword $(MAKEFILE_LIST)))../../src
unit := $(dir $(lastword $(MAKEFILE_LIST)))

# A variable of the server's own build, which the extension is built with too.
server_makefile := $(dir $(shell $(PG_CONFIG) --pgxs))../Makefile.global
server_variable = $(shell sed -n 's/^$(1) *= *//p' $(server_makefile) | head -n 1)

# A build for another machine gives that one's headers and libraries instead.
includedir_server := $(shell $(PG_CONFIG) --includedir-server)
libdirs := $(shell $(PG_CONFIG) --pkglibdir --libdir)

CPPFLAGS := -I$(src) -I$(unit) -isystem $(includedir_server) $(shell $(PG_CONFIG) --cppflags)
LDLIBS := $(addprefix -L,$(libdirs)) -lpgcommon -lpgport -lm

vpath %.c $(src)/core $(src)/storage $(unit)
headers := $(wildcard $(src)/core/*.h $(src)/storage/*.h $(unit)*.h *.h)
common := $(notdir $(wildcard $(src)/core/*.c)) page.c leaf.c assertion.c sample.c

# Where the objects and programs go
OUT ?= obj
common_objects := $(common:%.c=$(OUT)/%.o)

$(OUT)/%.o: %.c $(headers) $(OUT)/flags
	$(CC) $(CFLAGS) $(CPPFLAGS) -c -o $@ $<

# Changes when another server or compiler is chosen.
$(OUT)/flags: FORCE
	@mkdir -p $(OUT)
	@echo '$(CC) $(COPT) $(CPPFLAGS)' | cmp -s - $@ || echo '$(CC) $(COPT) $(CPPFLAGS)' >$@

clean:
	rm -rf $(OUT)

.PHONY: clean FORCE
.SECONDARY:
