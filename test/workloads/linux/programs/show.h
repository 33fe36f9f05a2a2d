// These programs print what each call returns. The tests compare that with what they print under QEMU.
#define _GNU_SOURCE
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define SHOW(expression) show(#expression, (errno = 0, (long)(expression)))
#define TEXT(expression) dprintf(1, "%s = \"%s\"\n", #expression, (expression))

static void show(const char *expression, long value) {
  if (value == -1) dprintf(1, "%s fails with %s\n", expression, strerrorname_np(errno));
  else dprintf(1, "%s = %ld\n", expression, value);
}

static inline int status_of(pid_t child) {
  int status = -1;
  waitpid(child, &status, 0);
  return status & ~WCOREFLAG;
}

// The wait status of a child that runs `statements`.
#define IN_CHILD(statements) ({ pid_t child = fork(); if (child == 0) { statements; _exit(0); } status_of(child); })
