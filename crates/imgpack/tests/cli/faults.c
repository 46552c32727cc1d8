/* Preloaded into imgpack by faults.rs. It counts the calls that touch a file below FAULT_ROOT, fails the
   one with the number FAULT_AT, and writes that file's path to FAULT_LOG. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

static atomic_long calls;

static int fails_at_path(const char *path) {
    const char *root = getenv("FAULT_ROOT");
    if (path[0] == '/' && strncmp(path, root, strlen(root)) != 0) return 0;
    if (atomic_fetch_add(&calls, 1) != atol(getenv("FAULT_AT"))) return 0;
    int log = syscall(SYS_openat, AT_FDCWD, getenv("FAULT_LOG"), O_WRONLY | O_CREAT | O_TRUNC, 0600);
    syscall(SYS_write, log, path, strlen(path));
    close(log);
    errno = EIO;
    return 1;
}

static int fails(int file) {
    char link[32], path[PATH_MAX] = {0};
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    return readlink(link, path, sizeof path - 1) > 0 && path[0] == '/' && fails_at_path(path);
}

int open64(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    int mode = va_arg(rest, int);
    va_end(rest);
    return fails_at_path(path) ? -1 : REAL(open64)(path, flags, mode);
}

ssize_t read(int file, void *to, size_t len) { return fails(file) ? -1 : REAL(read)(file, to, len); }
ssize_t pread64(int file, void *to, size_t len, off64_t at) { return fails(file) ? -1 : REAL(pread64)(file, to, len, at); }
ssize_t write(int file, const void *from, size_t len) { return fails(file) ? -1 : REAL(write)(file, from, len); }
int ftruncate64(int file, off64_t len) { return fails(file) ? -1 : REAL(ftruncate64)(file, len); }
int fsync(int file) { return fails(file) ? -1 : REAL(fsync)(file); }
int fdatasync(int file) { return fails(file) ? -1 : REAL(fdatasync)(file); }
int rename(const char *from, const char *to) { return fails_at_path(to) ? -1 : REAL(rename)(from, to); }
