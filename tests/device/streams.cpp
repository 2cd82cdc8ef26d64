// Streams, events and graphs. Work runs as late as CUDA allows, so a missing wait gives stale results.
#include <memory>
#include <utility>

#include "device/device.hpp"

using firmnet::device::Work;

struct CUgraph_st {
  std::vector<Work> nodes;
};
struct CUgraphExec_st {
  std::shared_ptr<const std::vector<Work>> nodes;
};
struct CUstream_st {
  bool blocking = true;  // ordered with the legacy stream
  std::deque<Work> waiting;
  std::size_t done = 0;
  std::unique_ptr<CUgraph_st> capture;
  cudaStreamCaptureMode mode{};
  std::thread::id capturer;
  bool invalidated = false;
};
struct CUevent_st {
  cudaStream_t stream = nullptr;
  std::size_t position = 0;
};

namespace firmnet::device {
namespace {

bool is_legacy(cudaStream_t stream) { return reinterpret_cast<std::uintptr_t>(stream) <= 1; }

CUstream_st& legacy_of(const Device& device) {
  static std::map<int, CUstream_st> by_device;
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  return by_device[device.index];
}

CUstream_st& stream_of(Device& device, cudaStream_t stream) {
  if (is_legacy(stream)) return legacy_of(device);
  if (!device.streams.contains(stream))
    throw Failure(cudaErrorInvalidResourceHandle, "invalid resource handle: the stream is not this device's");
  return *stream;
}

void run_until(Device& device, CUstream_st& stream, std::size_t position = -1) {
  for (; !stream.waiting.empty() && stream.done < position; ++stream.done) {
    const Work work = std::move(stream.waiting.front());
    stream.waiting.pop_front();
    try {
      if (device.fault == cudaSuccess) work(device);
    } catch (const Failure& failure) {
      device.fault = failure.status;
      device.fault_text = failure.what();
    }
  }
  if (device.fault != cudaSuccess) throw Failure(device.fault, device.fault_text);
}

// The legacy stream waits for every blocking stream, and they for it.
void honour_legacy_order(Device& device, cudaStream_t stream) {
  if (!is_legacy(stream)) {
    if (stream->blocking) run_until(device, legacy_of(device));
    return;
  }
  for (const cudaStream_t other : device.streams) {
    if (!other->blocking) continue;
    if (other->capture) {
      other->invalidated = true;
      throw Failure(cudaErrorStreamCaptureImplicit,
                    "operation would make the legacy stream depend on a capturing blocking stream");
    }
    run_until(device, *other);
  }
}

[[noreturn]] void break_capture(CUstream_st& stream, const std::string& name) {
  stream.invalidated = true;
  throw Failure(cudaErrorStreamCaptureUnsupported, name + ": operation not permitted when stream is capturing");
}

[[noreturn]] void report_broken_capture() {
  throw Failure(cudaErrorStreamCaptureInvalidated, "operation failed due to a previous error during capture");
}

}  // namespace

void submit(Device& device, cudaStream_t stream, Work work) {
  CUstream_st& own = stream_of(device, stream);
  if (own.invalidated) report_broken_capture();
  if (own.capture) return own.capture->nodes.push_back(std::move(work));
  honour_legacy_order(device, stream);
  own.waiting.push_back(std::move(work));
}

void synchronise(Device& device, cudaStream_t stream) {
  CUstream_st& own = stream_of(device, stream);
  if (own.capture) break_capture(own, "synchronising");
  honour_legacy_order(device, stream);
  run_until(device, own);
}

void forbid_while_capturing(Device& device, const char* name) {
  for (const cudaStream_t stream : device.streams) {
    if (!stream->capture || stream->mode == cudaStreamCaptureModeRelaxed) continue;
    if (stream->mode == cudaStreamCaptureModeGlobal || stream->capturer == std::this_thread::get_id())
      break_capture(*stream, name);
  }
}

}  // namespace firmnet::device

using namespace firmnet::device;

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned flags) {
  return call([&](Device& device) {
    *stream = new CUstream_st;
    (*stream)->blocking = (flags & cudaStreamNonBlocking) == 0;
    device.streams.insert(*stream);
  });
}

// Work that nobody waited for is dropped.
cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  return release([&](Device& device) {
    stream_of(device, stream);
    if (device.streams.erase(stream) != 0) delete stream;
    device.recover_if_unused();
  });
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  return call([&](Device& device) { synchronise(device, stream); });
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned /*flags*/) {
  return call([&](Device& /*device*/) { *event = new CUevent_st; });
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  delete event;
  return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  return call([&](Device& device) {
    CUstream_st& own = stream_of(device, stream);
    *event = {stream, own.done + own.waiting.size()};
  });
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  return call([&](Device& device) {
    CUstream_st& own = stream_of(device, event->stream);
    if (own.capture) break_capture(own, "cudaEventSynchronize");
    run_until(device, own, event->position);
  });
}

cudaError_t cudaStreamBeginCapture(cudaStream_t stream, cudaStreamCaptureMode mode) {
  return call([&](Device& device) {
    CUstream_st& own = stream_of(device, stream);
    if (is_legacy(stream) || own.capture)
      throw Failure(cudaErrorStreamCaptureUnsupported, "this stream cannot begin a capture");
    own.capture = std::make_unique<CUgraph_st>();
    own.mode = mode;
    // As if another thread used the legacy stream at once.
    own.invalidated = own.blocking && setting("FIRMNET_EMULATOR_NEIGHBOUR", 0) != 0;
    // Or waited for the whole device.
    static std::atomic<std::size_t> captures = 0;
    if (++captures % (setting("FIRMNET_EMULATOR_BROKEN_CAPTURES", 0) + 1) != 0) own.invalidated = true;
    own.capturer = std::this_thread::get_id();
  });
}

cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* graph) {
  return release([&](Device& device) {
    CUstream_st& own = stream_of(device, stream);
    *graph = nullptr;
    if (!own.capture || (own.mode != cudaStreamCaptureModeRelaxed && own.capturer != std::this_thread::get_id()))
      throw Failure(cudaErrorStreamCaptureWrongThread, "this thread began no capture on the stream");
    std::unique_ptr<CUgraph_st> captured = std::move(own.capture);
    if (std::exchange(own.invalidated, false)) report_broken_capture();
    *graph = captured.release();
  });
}

cudaError_t cudaGraphInstantiateWithFlags(cudaGraphExec_t* executable, cudaGraph_t graph,
                                          unsigned long long /*flags*/) {
  return call([&](Device& /*device*/) {
    *executable = new CUgraphExec_st{std::make_shared<const std::vector<Work>>(graph->nodes)};
  });
}

cudaError_t cudaGraphLaunch(cudaGraphExec_t executable, cudaStream_t stream) {
  return call([&](Device& device) {
    submit(device, stream, [nodes = executable->nodes](Device& own) {
      for (const Work& node : *nodes) node(own);
    });
  });
}

cudaError_t cudaGraphDestroy(cudaGraph_t graph) {
  delete graph;
  return cudaSuccess;
}

cudaError_t cudaGraphExecDestroy(cudaGraphExec_t executable) {
  delete executable;
  return cudaSuccess;
}
