#include "kernels/engine.hpp"

#include "kernels/backlog.hpp"

namespace firmnet::kernels {

void Engine::run(const Batch& batch) {
  Backlog backlog(batch);
  drain(backlog);
}

}  // namespace firmnet::kernels
