/* Cache-resident integer work: a search tree, a tokenizer, a checksum, a matrix product and libc's strings. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { NODES = 200, SIDE = 12, FIELDS = 40 };

struct node {
  struct node *child[2];
  uint32_t key;
};

static uint32_t state = 1;

static uint32_t draw(void) {
  state = state * 1664525 + 1013904223;
  return state >> 8;
}

static uint32_t height(const struct node *node) {
  if (!node) return 0;
  uint32_t left = height(node->child[0]), right = height(node->child[1]);
  return 1 + (left > right ? left : right);
}

static uint32_t tree(void) {
  static struct node nodes[NODES];
  struct node *root = NULL;
  for (int i = 0; i < NODES; i++) {
    nodes[i] = (struct node){.key = draw()};
    struct node **link = &root;
    while (*link) link = &(*link)->child[nodes[i].key > (*link)->key];
    *link = &nodes[i];
  }
  return height(root);
}

static uint32_t sum_numbers(const char *text) {
  uint32_t sum = 0, value = 0, base = 10;
  for (; *text; text++) {
    if (*text >= '0' && *text <= '9') value = value * base + (*text - '0');
    else if (*text >= 'a' && *text <= 'f') value = value * base + (*text - 'a' + 10);
    else if (*text == 'x') base = 16;
    else sum += value, value = 0, base = 10;
  }
  return sum;
}

static uint32_t crc32(const char *bytes, size_t count) {
  uint32_t crc = ~0u;
  while (count--) {
    crc ^= (uint8_t)*bytes++;
    for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc;
}

static uint32_t text(void) {
  char line[FIELDS * 12], *end = line;
  for (int i = 0; i < FIELDS; i++) end += sprintf(end, i % 3 ? "%u," : "0x%x,", draw());
  return sum_numbers(line) ^ crc32(line, strlen(line));
}

static uint32_t matrix(void) {
  static int16_t a[SIDE][SIDE];
  uint32_t sum = 0;
  for (int i = 0; i < SIDE * SIDE; i++) a[i / SIDE][i % SIDE] = draw() & 0xfff;
  for (int i = 0; i < SIDE; i++)
    for (int j = 0; j < SIDE; j++) {
      int32_t dot = 0;
      for (int k = 0; k < SIDE; k++) dot += a[i][k] * a[k][j];
      sum = sum * 3 + dot;
    }
  return sum;
}

int main(int argc, char **argv) {
  uint32_t sum = 0;
  for (int rounds = argc > 1 ? atoi(argv[1]) : 1; rounds > 0; rounds--) {
    sum = sum * 31 + tree();
    sum = sum * 31 + text();
    sum = sum * 31 + matrix();
  }
  printf("%08x\n", sum);
}
