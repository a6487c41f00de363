// Preloaded into Node, makes the calls that change a file fail, beneath SQLite and fs alike.
// IO_FAULT, which the program may change as it runs, is "ROUND NTH LASTING ERRNO FOLDER": in each round the NTH such
// call in FOLDER fails, and if LASTING so does every later one. Each failure adds a line to the file IO_FAULT_LOG.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int fails(const char *call, const char *path) {
  static int last_round, calls;
  int round, nth, lasting, code, folder;
  const char *fault = getenv("IO_FAULT");
  if (!fault || sscanf(fault, "%d %d %d %d %n", &round, &nth, &lasting, &code, &folder) != 4) return 0;
  if (strncmp(path, fault + folder, strlen(fault + folder)) != 0) return 0;
  if (round != last_round) last_round = round, calls = 0;
  if (++calls != nth && !(lasting && calls > nth)) return 0;
  int log = open(getenv("IO_FAULT_LOG"), O_WRONLY | O_APPEND);
  dprintf(log, "%s %s\n", call, strrchr(path, '/') + 1);
  close(log);
  errno = code;
  return 1;
}

static int fails_on(const char *call, int file) {
  char link[32], path[4096] = "";
  snprintf(link, sizeof link, "/proc/self/fd/%d", file);
  return readlink(link, path, sizeof path - 1) > 0 && fails(call, path);
}

#define WRAP(type, name, failing, parameters, ...)                                 \
  type name parameters {                                                           \
    return failing ? -1 : ((type(*) parameters)dlsym(RTLD_NEXT, #name))(__VA_ARGS__); \
  }

WRAP(ssize_t, write, fails_on("write", f), (int f, const void *b, size_t n), f, b, n)
WRAP(ssize_t, pwrite, fails_on("write", f), (int f, const void *b, size_t n, off_t at), f, b, n, at)
WRAP(ssize_t, pwrite64, fails_on("write", f), (int f, const void *b, size_t n, off64_t at), f, b, n, at)
WRAP(int, ftruncate, fails_on("truncate", f), (int f, off_t n), f, n)
WRAP(int, ftruncate64, fails_on("truncate", f), (int f, off64_t n), f, n)
WRAP(int, rename, fails("rename", from), (const char *from, const char *to), from, to)
WRAP(int, link, fails("link", from), (const char *from, const char *to), from, to)
WRAP(int, unlink, fails("unlink", path), (const char *path), path)

// No test here cuts the power, so a sync that succeeds need not wait for the disk.
int fsync(int file) { return -fails_on("sync", file); }
int fdatasync(int file) { return fsync(file); }
