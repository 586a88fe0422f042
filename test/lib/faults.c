/*
 * Fault injection for one test server, loaded with LD_PRELOAD.
 *
 * The test names a backend, a kind of event and a count in the file
 * TIDE_FAULT_CONTROL.  When that many events have happened, the next one fails
 * or is held.  Reads and extensions count only for files below the directory
 * TIDE_FAULT_DIRECTORY.  Tide::Faults is the other side.
 */
#define _GNU_SOURCE

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

typedef enum Event
{
	EVENT_ALLOCATE = 1,
	EVENT_EXTEND,
	EVENT_READ
} Event;

typedef struct Control
{
	int32_t pid;
	int32_t event;
	int32_t hold;	 /* wait until this is cleared, rather than fail */
	int32_t trigger; /* number of the event that meets the fault */
	int32_t seen;	 /* events so far */
} Control;

static volatile Control *control;
static const char *directory;

/* The C library's function of the given name. */
#define REAL(name) ((__typeof__(&(name))) dlsym(RTLD_NEXT, #name))

__attribute__((constructor)) static void
map_control(void)
{
	const char *path = getenv("TIDE_FAULT_CONTROL");
	int fd = path ? open(path, O_RDWR) : -1;

	directory = getenv("TIDE_FAULT_DIRECTORY");

	/* The server overwrites its environment with the title of the process. */
	directory = directory ? strdup(directory) : NULL;
	if (fd < 0 || !directory)
		abort();
	control = mmap(NULL, sizeof(Control), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (control == MAP_FAILED)
		abort();
	close(fd);
}

static bool
watching(Event event)
{
	return control && control->event == (int32_t) event && control->pid == getpid();
}

static bool
watching_file(Event event, int fd)
{
	char link[64];
	char path[PATH_MAX] = "";

	if (!watching(event))
		return false;
	(void) snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
	return readlink(link, path, sizeof(path) - 1) > 0 &&
		   strncmp(path, directory, strlen(directory)) == 0;
}

static bool
watching_extension(int fd, off_t offset)
{
	struct stat status;

	return watching_file(EVENT_EXTEND, fd) && fstat(fd, &status) == 0 && offset >= status.st_size;
}

/* Counts an event, and tells whether it is to fail.  A full disk stays full. */
static bool
fails(int error)
{
	int32_t seen = ++control->seen;

	if (control->hold || seen < control->trigger || (seen > control->trigger && error != ENOSPC))
		return false;
	errno = error;
	return true;
}

/* Waits for the test, if the event that has just completed is the one to hold. */
static void
hold(void)
{
	int saved_errno = errno;

	while (control->hold && control->seen == control->trigger)
		usleep(1000);
	errno = saved_errno;
}

/* Defines a function that stands in for a library call on a file. */
#define INTERPOSE(type, name, parameters, arguments, watched, error, failure)                      \
	type name parameters                                                                           \
	{                                                                                              \
		bool counted = (watched);                                                                  \
		type result;                                                                               \
                                                                                                   \
		if (counted && fails(error))                                                               \
			return failure;                                                                        \
		result = REAL(name) arguments;                                                             \
		if (counted)                                                                               \
			hold();                                                                                \
		return result;                                                                             \
	}

/* clang-format off */
INTERPOSE(ssize_t, pread, (int fd, void *data, size_t size, off_t offset),
		  (fd, data, size, offset), watching_file(EVENT_READ, fd), EIO, -1)
INTERPOSE(ssize_t, preadv, (int fd, const struct iovec *data, int parts, off_t offset),
		  (fd, data, parts, offset), watching_file(EVENT_READ, fd), EIO, -1)
INTERPOSE(ssize_t, pwrite, (int fd, const void *data, size_t size, off_t offset),
		  (fd, data, size, offset), watching_extension(fd, offset), ENOSPC, -1)
INTERPOSE(ssize_t, pwritev, (int fd, const struct iovec *data, int parts, off_t offset),
		  (fd, data, parts, offset), watching_extension(fd, offset), ENOSPC, -1)
INTERPOSE(int, posix_fallocate, (int fd, off_t offset, off_t size),
		  (fd, offset, size), watching_extension(fd, offset), ENOSPC, ENOSPC)
/* clang-format on */

/* glibc's own allocator; dlsym would allocate. */
extern void *libc_malloc(size_t size) __asm__("__libc_malloc");

void *
malloc(size_t size)
{
	if (watching(EVENT_ALLOCATE))
	{
		if (fails(ENOMEM))
			return NULL;
		hold();
	}
	return libc_malloc(size);
}
