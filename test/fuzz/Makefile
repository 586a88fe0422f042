# Builds the fuzzers and the writer of their first inputs; ./run uses them.

.DEFAULT_GOAL := all
include ../unit/flags.mk

CC = clang

# The server's -fwrapv is left out, so that signed overflow is reported.
CFLAGS := -g -O1 -fno-strict-aliasing -fsanitize=address,undefined,fuzzer-no-link \
	-fno-sanitize-recover=all $(COPT)

all: $(OUT)/fuzz_block $(OUT)/fuzz_page $(OUT)/seeds

$(OUT)/fuzz_%: $(OUT)/fuzz_%.o $(OUT)/probe.o $(common_objects)
	$(CC) $(CFLAGS) -fsanitize=fuzzer -o $@ $^ $(LDLIBS)

$(OUT)/seeds: $(OUT)/seeds.o $(common_objects)
	$(CC) $(CFLAGS) -o $@ $^ $(LDLIBS)

.PHONY: all
