#include "host/run/chunk_runner.hpp"

#include <condition_variable>
#include <thread>

namespace firmnet {
namespace {

struct OpenChunk {
  std::uint64_t chunk;
  std::vector<Outcome> outcomes;
  std::size_t missing;
};

// Keeps the disk's pauses away from the threads that simulate.
class BackgroundWriter {
 public:
  BackgroundWriter(const std::string& hash, const ChunkSink& sink)
      : hash_(hash), sink_(sink), thread_([this] { drain(); }) {}
  ~BackgroundWriter() { close(); }

  void push(OpenChunk chunk) {
    constexpr std::size_t most_waiting = 8;
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return waiting_.size() < most_waiting || failure_; });
    if (failure_) std::rethrow_exception(failure_);
    waiting_.push_back(std::move(chunk));
    changed_.notify_all();
  }

  void finish() {
    close();
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  void close() {
    {
      const std::lock_guard lock(mutex_);
      closed_ = true;
    }
    changed_.notify_all();
    if (thread_.joinable()) thread_.join();
  }

  void drain() {
    std::unique_lock lock(mutex_);
    while (!failure_) {
      changed_.wait(lock, [&] { return !waiting_.empty() || closed_; });
      if (waiting_.empty()) return;
      const OpenChunk next = std::move(waiting_.front());
      waiting_.pop_front();
      lock.unlock();
      std::exception_ptr failure;
      try {
        sink_(next.chunk, encode_chunk(hash_, next.chunk, next.outcomes));
      } catch (...) {
        failure = std::current_exception();
      }
      lock.lock();
      failure_ = failure;
      changed_.notify_all();
    }
  }

  const std::string& hash_;
  const ChunkSink& sink_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<OpenChunk> waiting_;
  std::exception_ptr failure_;
  bool closed_ = false;
  std::thread thread_;
};

}  // namespace

ChunkOrder order_for(const ChunkPlan& plan, std::uint64_t chunk) {
  ChunkOrder order{chunk, std::vector<std::uint64_t>(plan.end(chunk) - plan.begin(chunk))};
  std::iota(order.members.begin(), order.members.end(), plan.begin(chunk));
  return order;
}

void run_chunks(Simulator& simulator, const std::string& experiment_hash, const ChunkSource& source,
                const ChunkSink& sink, Control* control, std::size_t most_a_batch) {
  BackgroundWriter writer(experiment_hash, sink);
  std::mutex open_mutex;
  std::map<std::uint64_t, OpenChunk> open;  // by the position of its first member
  std::optional<ChunkOrder> current = ChunkOrder{};
  std::size_t taken = 0;
  std::uint64_t position = 0;

  const auto next_member = [&]() -> std::optional<Request> {
    if (current && taken == current->members.size()) {
      current = source();
      taken = 0;
      const std::lock_guard lock(open_mutex);
      if (current)
        open[position] = {current->chunk, std::vector<Outcome>(current->members.size()), current->members.size()};
    }
    if (!current) return std::nullopt;
    ++position;
    return Request{current->members[taken++], nullptr};
  };
  const auto collect = [&](std::uint64_t at, Outcome&& outcome) {
    if (control != nullptr) ++control->done;
    const std::lock_guard lock(open_mutex);
    const auto found = std::prev(open.upper_bound(at));
    found->second.outcomes[at - found->first] = std::move(outcome);
    if (--found->second.missing == 0) writer.push(std::move(open.extract(found).mapped()));
  };
  simulator.run(next_member, collect, most_a_batch);
  writer.finish();
}

}  // namespace firmnet
