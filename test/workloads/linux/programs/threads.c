#include "show.h"
#include <semaphore.h>

enum { THREADS = 9, ROUNDS = 300 };
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER, inheriting;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t barrier;
static pthread_rwlock_t readers = PTHREAD_RWLOCK_INITIALIZER;
static long locked, atomic, shared, inherited, turn, order;
static __thread long own = 7;
static volatile int spun, cleaned;
static sem_t never;

static void *work(void *argument) {
  long id = (long)argument;
  own += id;
  pthread_barrier_wait(&barrier);
  for (int round = 0; round < ROUNDS; round++) {
    pthread_mutex_lock(&lock);
    locked += id;
    if (round % 64 == 0) sched_yield();
    pthread_mutex_unlock(&lock);
    __atomic_fetch_add(&atomic, 1, __ATOMIC_SEQ_CST);
    pthread_rwlock_wrlock(&readers);
    shared++;
    pthread_rwlock_unlock(&readers);
  }
  pthread_mutex_lock(&inheriting);
  long before = inherited;
  usleep(10);
  inherited = before + 1;
  pthread_mutex_unlock(&inheriting);

  pthread_mutex_lock(&lock);
  while (turn != THREADS - 1 - id) pthread_cond_wait(&changed, &lock);
  order = order * 10 + id;
  turn++;
  pthread_cond_broadcast(&changed);
  pthread_mutex_unlock(&lock);
  free(malloc(100 * id));
  return (void *)(long)(own * 1.5);
}

// With more of these than cores, only time slices let them all arrive.
static void *spin(void *unused) {
  __atomic_fetch_add(&spun, 1, __ATOMIC_SEQ_CST);
  while (spun < 6) {}
  return unused;
}

static void clean(void *unused) { cleaned = 1; }

static void *wait_for_ever(void *unused) {
  pthread_cleanup_push(clean, 0);
  sem_wait(&never);
  pthread_cleanup_pop(0);
  return 0;
}

int main(void) {
  pthread_t threads[THREADS];
  pthread_mutexattr_t attributes;
  void *result;
  long sum = 0;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
  SHOW(pthread_mutex_init(&inheriting, &attributes));
  pthread_barrier_init(&barrier, 0, THREADS);
  for (long id = 0; id < THREADS; id++) pthread_create(&threads[id], 0, work, (void *)id);
  for (int id = 0; id < THREADS; id++) pthread_join(threads[id], &result), sum += (long)result;
  SHOW(locked), SHOW(atomic), SHOW(shared), SHOW(inherited), SHOW(order), SHOW(sum), SHOW(own);

  for (int id = 0; id < 6; id++) pthread_create(&threads[id], 0, spin, 0);
  for (int id = 0; id < 6; id++) pthread_join(threads[id], 0);
  SHOW(spun);

  struct timespec soon;
  clock_gettime(CLOCK_REALTIME, &soon);
  soon.tv_sec += (soon.tv_nsec + 2000000) / 1000000000, soon.tv_nsec = (soon.tv_nsec + 2000000) % 1000000000;
  sem_init(&never, 0, 0);
  SHOW(sem_timedwait(&never, &soon));
  pthread_create(&threads[0], 0, wait_for_ever, 0);
  usleep(1000);
  pthread_cancel(threads[0]);
  pthread_join(threads[0], &result);
  SHOW(result == PTHREAD_CANCELED && cleaned);

  pthread_create(&threads[0], 0, wait_for_ever, 0);
  return 42;
}
