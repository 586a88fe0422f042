# make check   runs the property tests and prints TAP; SEED=n varies them
# make speed   measures the kernels

.DEFAULT_GOAL := check
include flags.mk

CC := $(call server_variable,CC)
CFLAGS := $(shell $(PG_CONFIG) --cflags) $(COPT)
SEED ?= 1

$(OUT)/kernel.o: CFLAGS += $(call server_variable,CFLAGS_VECTORIZE)

$(OUT)/check: $(patsubst %.c,$(OUT)/%.o,$(wildcard test_*.c))

$(OUT)/check $(OUT)/speed: $(OUT)/%: $(OUT)/%.o $(common_objects)
	$(CC) $(CFLAGS) -o $@ $^ $(LDLIBS)

check: $(OUT)/check
	@$< $(SEED)

speed: $(OUT)/speed
	@$<

.PHONY: check speed
