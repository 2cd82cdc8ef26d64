#include "kernels/engine.hpp"

#include "kernels/backlog.hpp"

namespace firmnet::kernels {

void Engine::run(Jobs jobs, int threads, const std::atomic<bool>* cancelled) {
  equip(jobs, threads);
  std::unordered_map<const Job*, Job> as_given;
  for (const Job* job : jobs) as_given.emplace(job, *job);
  Backlog backlog({[](Job& /*job*/) { return std::optional<Leg>(); }, [](Job& /*job*/) {},
                   [&](Job& job) { job = as_given.at(&job); }, cancelled});
  backlog.add(jobs);
  backlog.close();
  drain(backlog);
}

}  // namespace firmnet::kernels
