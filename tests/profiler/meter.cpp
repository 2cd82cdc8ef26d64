#include "profiler/meter.hpp"

#include <atomic>
#include <ctime>
#include <fstream>
#include <utility>

#include "device/device.hpp"

namespace firmnet::profiler {
namespace {

// What a real runtime would cost its caller: a call, and a byte through its own staging buffers.
constexpr double seconds_a_call = 4e-6;
constexpr double seconds_a_byte = 1e-10;

double seconds_on(clockid_t clock) {
  timespec now{};
  clock_gettime(clock, &now);
  return double(now.tv_sec) + 1e-9 * double(now.tv_nsec);
}

// The pretence less those charges, of all threads and of this one.
std::atomic<double> excess = 0;
thread_local double own_excess = 0;
thread_local double entered = 0;
std::atomic<std::size_t> bytes_to_device = 0, bytes_to_host = 0;

void add_excess(double seconds) {
  excess += seconds;
  own_excess += seconds;
}

// A call that is under way has not been added yet.
double pretending() { return entered > 0 ? thread_seconds() - entered : 0; }

class Meter final : public device::Observer {
 public:
  Meter() {
    const char* const name = std::getenv("FIRMNET_JOB_PROFILE");
    if (name != nullptr) file_.open(name);
    file_ << "event,wall,host,to_device,to_host,wall_after,host_after,to_device_after,to_host_after,kernel,packing,"
             "real_bytes,work,seats,newcomers,steps,longest,streams,running,turnaround\n";
    write("load," + totals());
  }
  ~Meter() override { write("exit," + totals()); }

  void write(const std::string& row) { file_ << row << std::endl; }

  void enter() override { entered = thread_seconds(); }
  void leave() override {
    add_excess(pretending() - seconds_a_call);
    entered = 0;
  }
  void copy(cudaMemcpyKind kind, std::size_t bytes) override {
    (kind == cudaMemcpyHostToDevice ? bytes_to_device : bytes_to_host) += bytes;
    add_excess(-seconds_a_byte * double(bytes));
  }

 private:
  std::ofstream file_;
} meter;

}  // namespace

double thread_seconds() { return seconds_on(CLOCK_THREAD_CPUTIME_ID); }

void count_as_pretence(double seconds) { excess += seconds; }

std::string totals() {
  const double pretence = excess + pretending();
  return std::to_string(seconds_on(CLOCK_MONOTONIC) - pretence) + "," +
         std::to_string(seconds_on(CLOCK_PROCESS_CPUTIME_ID) - pretence) + "," + std::to_string(bytes_to_device) + "," +
         std::to_string(bytes_to_host);
}

double turnaround() {
  thread_local double before = 0;
  const double now = thread_seconds() - own_excess - pretending();
  return now - std::exchange(before, now);
}

void log_slice(const std::string& row) { meter.write("slice," + row); }

}  // namespace firmnet::profiler

const firmnet::device::Model firmnet::device::model{"pretend A100 (not a GPU)", 8, 0, 163 << 10, false, 108,
                                                    &firmnet::profiler::meter};
