#include "show.h"
#include <sys/sendfile.h>
#include <sys/uio.h>

static char text[64];
static struct stat status;

static const char *contents(const char *path) {
  int file = open(path, O_RDONLY);
  memset(text, 0, sizeof text), read(file, text, sizeof text - 1), close(file);
  return text;
}

static void list(const char *path) {
  struct dirent **entries;
  int count = scandir(path, &entries, 0, alphasort);
  for (int i = 0; i < count; i++) dprintf(1, "%s: %s, type %d\n", path, entries[i]->d_name, entries[i]->d_type);
}

static void bytes(void) {
  int file = open("data", O_RDWR | O_CREAT | O_EXCL, 0666);
  SHOW(open("data", O_RDWR | O_CREAT | O_EXCL, 0666));
  SHOW(writev(file, (struct iovec[]){{"hello", 5}, {0, 0}, {" world", 6}}, 3));
  SHOW(pwrite(file, "W", 1, 6)), SHOW(lseek(file, 0, SEEK_CUR)), TEXT(contents("data"));
  SHOW(lseek(file, -1, SEEK_SET)), SHOW(lseek(file, 40000, SEEK_END)), SHOW(write(file, "!", 1));
  SHOW(pread(file, text, 9, 40008)), SHOW(text[0]), SHOW(text[3]);
  SHOW(ftruncate(file, 5)), SHOW(ftruncate(file, 8)), SHOW(pread(file, text, 20, 0)), SHOW(text[6]);
  SHOW(pread(file, (char *)8, 4, 0)), SHOW(read(77, text, 1)), SHOW(write(open("data", O_RDONLY), "x", 1));
  fstat(file, &status), SHOW(status.st_size), SHOW(status.st_mode), SHOW(status.st_nlink);
  SHOW(dup2(file, 30)), SHOW(fcntl(file, F_DUPFD_CLOEXEC, 30)), SHOW(fcntl(31, F_GETFD));
  lseek(30, 2, SEEK_SET), SHOW(lseek(31, 0, SEEK_CUR));

  write(open("given", O_WRONLY | O_APPEND), " and more", 9), TEXT(contents("given"));
  SHOW(sendfile(creat("copy", 0600), open("given", O_RDONLY), &(off_t){5}, 99)), TEXT(contents("copy"));
  SHOW(unlink("data")), SHOW(pwrite(file, "J", 1, 0)), pread(file, text, 9, 0), TEXT(text);
  SHOW(truncate("copy", 3)), TEXT(contents("copy")), close(open("copy", O_WRONLY | O_TRUNC)), TEXT(contents("copy"));
  FILE *scratch = tmpfile();
  fputs("scratch", scratch), rewind(scratch), TEXT(fgets(text, 20, scratch));
}

static void names(void) {
  SHOW(mkdir("a", 0777)), SHOW(mkdir("a", 0777)), SHOW(mkdir("a/b/", 0700)), SHOW(mkdir("x/y", 0777));
  SHOW(rename("given", "a/b/moved")), SHOW(access("given", F_OK)), SHOW(rmdir("a")), SHOW(rmdir("a/b/moved"));
  SHOW(symlink("a/b", "link")), SHOW(readlink("link", text, 2)), TEXT(contents("link/../b/./moved"));
  SHOW(link("link/moved", "hard")), stat("hard", &status), SHOW(status.st_nlink);
  lstat("link", &status), SHOW(status.st_mode), SHOW(status.st_size);
  SHOW(symlink("loop", "loop")), SHOW(open("loop", O_RDONLY)), SHOW(open("link", O_RDONLY | O_NOFOLLOW));
  SHOW(open("hard/", O_RDONLY)), SHOW(open("hard/x", O_RDONLY)), SHOW(open("a", O_WRONLY)), SHOW(open("", O_RDONLY));
  SHOW(unlink("a")), SHOW(rename("a", "a/b/c")), SHOW(rename("hard", "a")), SHOW(rename("a", "hard"));

  int inner = open("a/b", O_RDONLY | O_DIRECTORY), outer = open(".", O_PATH);
  SHOW(read(inner, text, 1)), SHOW(rename("a", "c")), SHOW(mkdirat(inner, "made", 0777));
  SHOW(fchdir(inner)), TEXT(strstr(get_current_dir_name(), "/c/b")), TEXT(contents("moved")), fchdir(outer);
  SHOW(unlink("c/b/moved")), TEXT(contents("hard")), SHOW(rename("hard", "copy")), TEXT(contents("copy"));
  SHOW(symlink("target", "dangling")), close(creat("dangling", 0644)), SHOW(access("target", R_OK));
  SHOW(chmod("copy", 0751)), SHOW(utimensat(AT_FDCWD, "copy", (struct timespec[]){{5, 0}, {1000000000, 0}}, 0));
  stat("copy", &status), SHOW(status.st_mode), SHOW(status.st_mtime);
  close(creat("名 \xff", 0644));
  list("."), list("c/b");
}

static void mappings(void) {
  long page = 65536;
  int file = open("mapped", O_RDWR | O_CREAT, 0644);
  write(file, "abcdef", 6), ftruncate(file, 2 * page);
  char *shared = mmap(0, 3 * page, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  char *private = mmap(0, page, PROT_READ | PROT_WRITE, MAP_PRIVATE, file, 0);
  shared[0] = 'A', TEXT(contents("mapped")), TEXT(private);
  pwrite(file, "B", 1, 1), TEXT(shared);
  private[2] = 'C', TEXT(shared), TEXT(private);
  SHOW(madvise(private, page, MADV_DONTNEED)), TEXT(private);
  SHOW(IN_CHILD(close(2); shared[2 * page] = 1));
  SHOW(mmap(0, page, PROT_WRITE, MAP_SHARED, open("mapped", O_RDONLY), 0)), SHOW(mmap(0, 1, PROT_READ, MAP_SHARED, file, 1));
  shared[3] = 'D', SHOW(munmap(shared, 3 * page)), close(file), TEXT(contents("mapped"));

  char *small = mmap(0, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  strcpy(small + page - 3, "across");
  char *large = mremap(small, 2 * page, 99 * page, MREMAP_MAYMOVE);
  TEXT(large + page - 3), SHOW(large[98 * page]), SHOW(mremap(large, 99 * page, 3 * page, 0) == large);
  SHOW(munmap(large + page, page)), TEXT(contents("mapped")), SHOW(msync(large, 3 * page, MS_SYNC));
  SHOW(mmap(large, page, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) == large), SHOW(large[page - 1]);
  SHOW(IN_CHILD(close(2); large[0] = 1)), SHOW(IN_CHILD(close(2); _exit(large[page])));
  char *heap = sbrk(3 * page);
  heap[2 * page] = 1, sbrk(-3 * page), sbrk(3 * page), SHOW(heap[2 * page]);
}

int main(void) {
  umask(022);
  bytes(), names(), mappings();
}
