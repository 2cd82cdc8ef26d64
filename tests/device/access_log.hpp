// Finds races and uninitialised reads, from who last wrote and read each 4-byte word. It needs no unlucky
// schedule: two accesses race whenever no barrier orders them.
#pragma once

#include <cstdint>
#include <vector>

namespace firmnet::device {

// A thread of a grid, and the times at which it last passed each kind of barrier.
struct Accessor {
  std::uint32_t thread = 0;  // block x 1024 + thread
  std::uint32_t now = 0;
  std::uint32_t since_launch = 0, since_block_barrier = 0, since_warp_barrier = 0;
};

enum class Hazard : std::uint8_t { None, Uninitialised, ReadAfterWrite, WriteAfterWrite, WriteAfterRead };

class AccessLog {
 public:
  static constexpr std::uint32_t before_any_launch = 1;

  void reset(std::size_t bytes) { words_.assign((bytes + 3) / 4, {}); }

  Hazard read(std::size_t word, const Accessor& by) {
    Word& own = words_[word];
    if (own.write.time == 0) return Hazard::Uninitialised;
    if (!is_ordered(own.write, by)) return Hazard::ReadAfterWrite;
    // Readers that no barrier separates merge into the smallest group that holds them all.
    const std::uint32_t apart = is_ordered(own.read, by) ? 0 : (own.read.thread ^ by.thread) | own.read.spread;
    own.read = {by.now, by.thread, apart};
    return Hazard::None;
  }

  Hazard write(std::size_t word, const Accessor& by) {
    Word& own = words_[word];
    if (!is_ordered(own.write, by)) return Hazard::WriteAfterWrite;
    if (!is_ordered(own.read, by)) return Hazard::WriteAfterRead;
    own.write = {by.now, by.thread, 0};
    return Hazard::None;
  }

  // For copies and atomics, which race with nothing.
  void initialise(std::size_t word) { words_[word] = {{before_any_launch, 0, 0}, {}}; }
  [[nodiscard]] bool is_initialised(std::size_t word) const { return words_[word].write.time != 0; }

 private:
  struct Access {
    std::uint32_t time = 0, thread = 0;
    std::uint32_t spread = 0;  // the bits in which the numbers of the threads involved differ
  };
  struct Word {
    Access write, read;
  };

  static bool is_ordered(const Access& earlier, const Accessor& by) {
    if (earlier.time < by.since_launch) return true;
    const std::uint32_t apart = (earlier.thread ^ by.thread) | earlier.spread;
    return apart == 0 || (apart < 1024 && earlier.time < by.since_block_barrier) ||
           (apart < 32 && earlier.time < by.since_warp_barrier);
  }

  std::vector<Word> words_;
};

}  // namespace firmnet::device
