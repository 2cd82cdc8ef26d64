#include "host/run/ranks.hpp"

#include <sstream>

#include "host/support/messages.hpp"

// The messages, each a line and then any payload:
//   to rank 0:    "hello IDENTITY", "next", "result CHUNK" with the encoded chunk, "done MEMBERS STEPS" with what its
//                 GPU's check covered, "wrong DIFFERENCE" if that failed
//   from rank 0:  the hash for chunks; "CHUNK FIRST_MEMBER END_MEMBER", or "" when there is no more
namespace firmnet {
namespace {

// Small enough that ranks come back for more, so that they finish together.
std::size_t batch_limit(const Cluster& cluster, const ChunkPlan& plan) {
  return std::max<std::size_t>(plan.members / (std::size_t(8) * cluster.size()), 1);
}

}  // namespace

void coordinate(const Cluster& cluster, const Handout& handout) {
  const ChunkPlan& plan = handout.plan;
  const ChunkStore& store = handout.store;
  const std::vector<std::uint64_t>& chunks = handout.chunks;
  Control* const control = handout.control;
  std::atomic<std::size_t> next = 0;
  const auto take = [&]() -> std::optional<std::uint64_t> {
    const std::size_t index = next++;
    return index < chunks.size() ? std::optional(chunks[index]) : std::nullopt;
  };
  std::future<void> own_work = std::async(std::launch::async, [&] {
    const auto source = [&] {
      const std::optional<std::uint64_t> chunk = take();
      return chunk ? std::optional(order_for(plan, *chunk)) : std::nullopt;
    };
    handout.worker(
        store.hash(), source, [&](std::uint64_t chunk, const ChunkBytes& bytes) { store.write(chunk, bytes); },
        batch_limit(cluster, plan));
  });
  try {
    for (int working = cluster.size() - 1; working > 0;) {
      if (own_work.valid() && own_work.wait_for(std::chrono::seconds(0)) == std::future_status::ready) own_work.get();
      if (control != nullptr && control->cancel) throw Interrupted("interrupted");
      const std::optional<Cluster::Message> message = cluster.poll();
      if (!message) {
        Cluster::pause();
      } else if (message->bytes.starts_with("done ")) {
        GpuCheck::Counts counts;
        std::istringstream(message->bytes.substr(message->bytes.find(' '))) >> counts.members >> counts.economy_steps;
        handout.check.add(counts);
        --working;
      } else if (message->bytes.starts_with("wrong ")) {
        handout.check.fail(
            fmt::format("on rank {},{}", message->source, message->bytes.substr(message->bytes.find(' '))));
      } else if (message->bytes.starts_with("hello ")) {
        if (!message->bytes.ends_with(handout.identity))
          refuse("rank {} reads a different experiment or input file from rank 0. Give every rank the same files",
                 message->source);
        cluster.send(message->source, store.hash());
      } else if (message->bytes == "next") {
        const std::optional<std::uint64_t> chunk = take();
        cluster.send(message->source,
                     chunk ? fmt::format("{} {} {}", *chunk, plan.begin(*chunk), plan.end(*chunk)) : "");
      } else {
        const std::uint64_t chunk =
            std::strtoull(message->bytes.c_str() + std::string_view("result ").size(), nullptr, 10);
        store.write(chunk, [&](const auto& write) {
          write(std::string_view(message->bytes).substr(message->bytes.find('\n') + 1));
        });
        if (control != nullptr) control->done += handout.progress_of(chunk);
      }
    }
  } catch (...) {
    if (control != nullptr) control->cancel = true;
    throw;
  }
  if (own_work.valid()) own_work.get();
}

void assist(const Cluster& cluster, const ChunkWorker& worker, const std::string& identity, const ChunkPlan& plan,
            GpuCheck& check) {
  std::mutex mpi_mutex;
  const auto ask = [&](const std::string& question) {
    const std::lock_guard lock(mpi_mutex);
    cluster.send(0, question);
    return cluster.receive().bytes;
  };
  const auto source = [&]() -> std::optional<ChunkOrder> {
    ChunkOrder order{};
    std::uint64_t member = 0;
    std::uint64_t end = 0;
    if (!(std::istringstream(ask("next")) >> order.chunk >> member >> end)) return std::nullopt;
    while (member < end) order.members.push_back(member++);
    return order;
  };
  const auto sink = [&](std::uint64_t chunk, const ChunkBytes& encoded) {
    std::string message = fmt::format("result {}\n", chunk);
    std::size_t length = message.size();
    encoded([&](std::string_view bytes) { length += bytes.size(); });
    message.reserve(length);
    encoded([&](std::string_view bytes) { message += bytes; });
    const std::lock_guard lock(mpi_mutex);
    cluster.send(0, message);
  };
  try {
    worker(ask("hello " + identity), source, sink, batch_limit(cluster, plan));
  } catch (const std::runtime_error&) {
    // Rank 0 does not answer: it marks the folder, and ends the job.
    if (!check.difference().empty()) ask("wrong " + check.difference());
    throw;
  }
  const GpuCheck::Counts counts = check.take();
  cluster.send(0, fmt::format("done {} {}", counts.members, counts.economy_steps));
}

}  // namespace firmnet
