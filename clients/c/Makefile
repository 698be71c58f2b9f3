OUT ?= front_end
CFLAGS ?= -O2 -Wall -Wextra
# msgpack-c took that name in its release 6.
PACKAGES := libcurl $(shell pkg-config --exists msgpack-c && echo msgpack-c || echo msgpack)

$(OUT): front_end.c faintrack.c faintrack.h
	$(CC) -std=c11 $(CFLAGS) -o $@ $(filter %.c,$^) $(shell pkg-config --cflags --libs $(PACKAGES))
