/*
 * Lists a test server's reads and its advice to the system, loaded with LD_PRELOAD.
 *
 * Each block adds a line to the file TIDE_READS_LOG, while that exists: "read" or "advice",
 * the file's inode, and the block's number.
 */
#define _GNU_SOURCE

#include <dlfcn.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#define BLOCK_SIZE 8192

/* The C library's function of the given name. */
#define REAL(name) ((__typeof__(&(name))) dlsym(RTLD_NEXT, #name))

static const char *path;

/* The server overwrites its environment with the title of the process. */
__attribute__((constructor)) static void
keep_path(void)
{
	path = getenv("TIDE_READS_LOG");
	path = path ? strdup(path) : NULL;
	if (!path)
		abort();
}

static void
note(const char *what, int fd, off_t offset, off_t size)
{
	int list = open(path, O_WRONLY | O_APPEND);
	struct stat status;

	if (list < 0)
		return;
	for (off_t at = offset; at < offset + size && fstat(fd, &status) == 0; at += BLOCK_SIZE)
		dprintf(list, "%s %lu %ld\n", what, (unsigned long) status.st_ino, (long) at / BLOCK_SIZE);
	close(list);
}

ssize_t
pread(int fd, void *data, size_t size, off_t offset)
{
	note("read", fd, offset, (off_t) size);
	return REAL(pread)(fd, data, size, offset);
}

ssize_t
preadv(int fd, const struct iovec *data, int parts, off_t offset)
{
	off_t size = 0;

	for (int i = 0; i < parts; i++)
		size += (off_t) data[i].iov_len;
	note("read", fd, offset, size);
	return REAL(preadv)(fd, data, parts, offset);
}

int
posix_fadvise(int fd, off_t offset, off_t size, int advice)
{
	if (advice == POSIX_FADV_WILLNEED)
		note("advice", fd, offset, size);
	return REAL(posix_fadvise)(fd, offset, size, advice);
}
