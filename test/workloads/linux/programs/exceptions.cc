#include <filesystem>
#include <fstream>
#include <future>
#include <iostream>
#include <map>
#include <mutex>
#include <thread>
#include <vector>

struct Guard {
  const char *name;
  ~Guard() { std::cout << "unwound " << name << '\n'; }
};

static int descend(int depth) {
  if (depth == 0) throw std::out_of_range("the bottom");
  Guard guard{depth % 2 ? "odd" : "even"};
  return descend(depth - 1) + 1;
}

int main() {
  try {
    descend(3);
  } catch (const std::logic_error &error) {
    std::cout << "caught " << error.what() << '\n';
  }

  std::mutex lock;
  std::map<int, std::string> results;
  std::vector<std::future<void>> tasks;
  for (int id = 0; id < 6; id++) {
    tasks.push_back(std::async(std::launch::async, [&, id] {
      thread_local std::string text = "task ";
      std::this_thread::sleep_for(std::chrono::microseconds(100 * id));
      if (id % 3 == 2) throw std::runtime_error(text + std::to_string(id) + " threw");
      std::lock_guard<std::mutex> held(lock);
      results[id] = text + std::to_string(id * 1.5);
    }));
  }
  for (auto &task : tasks) {
    try {
      task.get();
    } catch (const std::exception &error) {
      std::cout << error.what() << '\n';
    }
  }
  std::ofstream file("results");
  for (auto &[id, text] : results) file << id << ": " << text << '\n';
  file.close();
  std::cout << std::ifstream("results").rdbuf() << std::filesystem::file_size("results") << std::endl;
  throw 7;
}
