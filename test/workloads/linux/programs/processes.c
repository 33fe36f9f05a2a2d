#include "show.h"
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/file.h>
#include <sys/select.h>
#include <sys/shm.h>
#include <sys/socket.h>
#include <sys/timerfd.h>

static int copied = 1;
static char block[700000];

static void children(void) {
  int status, *shared = mmap(0, 4, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  pid_t parent = getpid();
  SHOW(IN_CHILD(copied = 2; *shared = 3; _exit(getppid() == parent ? 5 : 6))), SHOW(copied), SHOW(*shared);
  SHOW(IN_CHILD(raise(SIGTERM)));
  SHOW(wait(0));

  pid_t child = fork();
  if (child == 0) for (;;) pause();
  SHOW(waitpid(child, &status, WNOHANG));
  kill(child, SIGSTOP), waitpid(child, &status, WUNTRACED), SHOW(WIFSTOPPED(status));
  kill(child, SIGCONT), waitpid(child, &status, WCONTINUED), SHOW(WIFCONTINUED(status));
  siginfo_t info;
  kill(child, SIGKILL), waitid(P_PID, child, &info, WEXITED), SHOW(info.si_code), SHOW(info.si_status);
  SHOW(kill(child, 0));

  int segment = shmget(IPC_PRIVATE, 100, IPC_CREAT | 0600), *attached = shmat(segment, 0, 0);
  struct shmid_ds description;
  shmctl(segment, IPC_STAT, &description), SHOW(description.shm_segsz), SHOW(shmctl(segment, IPC_RMID, 0));
  IN_CHILD(*attached = 9), SHOW(*attached), SHOW(shmdt(attached));

  pthread_barrierattr_t attributes;
  pthread_barrier_t *barrier = mmap(0, 99, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  pthread_barrierattr_init(&attributes), pthread_barrierattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
  pthread_barrier_init(barrier, &attributes, 2);
  child = fork();
  pthread_barrier_wait(barrier);
  if (child == 0) _exit(1);
  SHOW(status_of(child));
}

static void pipes(void) {
  int ends[2];
  long total = 0, sum = 0, count;
  pipe(ends);
  pid_t child = fork();
  if (child == 0) {
    for (long i = 0; i < sizeof block; i += 997) block[i] = i % 101;
    _exit(write(ends[1], block, sizeof block) != sizeof block);
  }
  close(ends[1]);
  while ((count = read(ends[0], block + total, 50000)) > 0) total += count;
  for (long i = 0; i < total; i += 997) sum += block[i];
  SHOW(total), SHOW(sum), SHOW(status_of(child)), SHOW(lseek(ends[0], 0, SEEK_SET));

  pipe2(ends, O_NONBLOCK);
  struct pollfd polled[] = {{ends[0], POLLIN}, {ends[1], POLLOUT}, {-1, POLLIN}, {99, POLLIN}};
  SHOW(read(ends[0], block, 1)), SHOW(poll(polled, 1, 2));
  SHOW(poll(polled, 4, -1)), SHOW(polled[1].revents), SHOW(polled[3].revents);
  fd_set set;
  FD_ZERO(&set);
  FD_SET(ends[0], &set);
  SHOW(select(ends[0] + 1, &set, 0, 0, &(struct timeval){0, 500})), SHOW(FD_ISSET(ends[0], &set));
  if ((child = fork()) == 0) usleep(2000), write(ends[1], "ab", 2), _exit(0);
  FD_SET(ends[0], &set);
  SHOW(select(ends[0] + 1, &set, 0, 0, 0)), SHOW(status_of(child));
  close(ends[0]);
  SHOW(IN_CHILD(write(ends[1], "x", 1)));
  signal(SIGPIPE, SIG_IGN), SHOW(write(ends[1], "x", 1));

  mkfifo("fifo", 0600);
  SHOW(open("fifo", O_WRONLY | O_NONBLOCK));
  if ((child = fork()) == 0) write(open("fifo", O_WRONLY), "named", 6), _exit(0);
  SHOW(read(open("fifo", O_RDONLY), block, 99)), TEXT(block), SHOW(status_of(child)), SHOW(unlink("fifo"));
}

static void events(void) {
  int pair[2], counter = eventfd(3, 0), timer = timerfd_create(CLOCK_MONOTONIC, 0), epoll = epoll_create1(0);
  uint64_t word;
  struct epoll_event event = {EPOLLIN | EPOLLET, {.u64 = 0x1122334455667788}};
  SHOW(epoll_ctl(epoll, EPOLL_CTL_ADD, counter, &event)), SHOW(epoll_ctl(epoll, EPOLL_CTL_ADD, counter, &event));
  SHOW(epoll_wait(epoll, &event, 1, 0)), SHOW(event.data.u64), SHOW(epoll_wait(epoll, &event, 1, 1));
  read(counter, &word, 8), SHOW(word);
  epoll_ctl(epoll, EPOLL_CTL_ADD, timer, &(struct epoll_event){EPOLLIN, {.fd = 5}});
  timerfd_settime(timer, 0, &(struct itimerspec){.it_value = {0, 1000000}}, 0);
  SHOW(epoll_wait(epoll, &event, 1, -1)), SHOW(event.data.fd), read(timer, &word, 8), SHOW(word);

  socketpair(AF_UNIX, SOCK_STREAM, 0, pair);
  write(pair[0], "ab", 2), send(pair[0], "cd", 2, 0), shutdown(pair[0], SHUT_WR);
  SHOW(recv(pair[1], block, 3, MSG_PEEK)), SHOW(read(pair[1], block, 9)), SHOW(read(pair[1], block, 9));
  SHOW(recv(pair[0], block, 9, MSG_DONTWAIT)), SHOW(write(pair[1], "e", 1));
  socketpair(AF_UNIX, SOCK_DGRAM, 0, pair);
  write(pair[0], "ab", 2), write(pair[0], "cde", 3), SHOW(read(pair[1], block, 9)), SHOW(read(pair[1], block, 9));
}

static void locks(void) {
  int file = open("locked", O_RDWR | O_CREAT, 0600);
  struct flock middle = {F_WRLCK, SEEK_SET, 10, 10}, start = {F_RDLCK, SEEK_SET, 0, 10}, all = {F_RDLCK};
  SHOW(fcntl(file, F_SETLK, &middle));
  IN_CHILD(SHOW(fcntl(file, F_SETLK, &start)); SHOW(fcntl(file, F_SETLK, &all));
           fcntl(file, F_GETLK, &all); SHOW(all.l_start); SHOW(all.l_pid == getppid()));
  close(dup(file));
  IN_CHILD(SHOW(fcntl(file, F_SETLK, &all)));
  SHOW(flock(file, LOCK_EX)), SHOW(flock(open("locked", O_RDONLY), LOCK_SH | LOCK_NB));
}

int main(void) { children(), pipes(), events(), locks(); }
