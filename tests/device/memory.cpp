// Allocations and copies.
#include <atomic>
#include <cstring>

#include "device/device.hpp"

namespace firmnet::device {
namespace {

// No host pointer has this top byte, so the host crashes if it reads through a device address. Addresses are never
// used twice, and lie far apart, so a stale or wild one finds no other allocation.
std::uint64_t hidden_address(std::size_t bytes) {
  static std::atomic<std::uint64_t> next = std::uint64_t(0x6D) << 56;
  return next.fetch_add(((bytes >> 32) + 2) << 32);
}

std::uint64_t number_of(const void* address) { return reinterpret_cast<std::uint64_t>(address); }

Work copy(Device& device, void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) {
  if (kind != cudaMemcpyDeviceToHost) device.allocation_of(number_of(to), bytes);
  if (kind != cudaMemcpyHostToDevice) device.allocation_of(number_of(from), bytes);
  if (model.observer != nullptr) model.observer->copy(kind, bytes);
  // CUDA does not promise to have read pageable memory when an asynchronous copy returns.
  return [=](Device& own) {
    const void* source = kind == cudaMemcpyHostToDevice ? from : own.for_reading(from, bytes).data();
    std::memmove(kind == cudaMemcpyDeviceToHost ? to : own.for_writing(to, bytes).data(), source, bytes);
  };
}

}  // namespace

Allocation& Device::allocation_of(std::uint64_t address, std::size_t bytes) {
  auto found = allocations.upper_bound(address);
  if (found == allocations.begin() || address - (--found)->first >= found->second.bytes.size() + (1U << 31))
    throw Failure(cudaErrorIllegalAddress, "an address that is not in this device's memory");
  if (address - found->first + bytes > found->second.bytes.size()) {
    throw Failure(cudaErrorIllegalAddress, "out of bounds: " + std::to_string(bytes) + " bytes at offset " +
                                               std::to_string(address - found->first) + " of an allocation of " +
                                               std::to_string(found->second.bytes.size()));
  }
  return found->second;
}

std::span<const char> Device::for_reading(const void* address, std::size_t bytes) {
  Allocation& allocation = allocation_of(number_of(address), bytes);
  const std::size_t offset = number_of(address) - allocation.address;
  for (std::size_t word = offset / 4; model.hides_memory && word * 4 < offset + bytes; ++word) {
    if (!allocation.log.is_initialised(word))
      throw Failure(cudaErrorIllegalAddress, "a copy reads uninitialised memory at offset " + std::to_string(word * 4));
  }
  return {allocation.bytes.data() + offset, bytes};
}

std::span<char> Device::for_writing(void* address, std::size_t bytes) {
  Allocation& allocation = allocation_of(number_of(address), bytes);
  const std::size_t offset = number_of(address) - allocation.address;
  for (std::size_t word = offset / 4; model.hides_memory && word * 4 < offset + bytes; ++word)
    allocation.log.initialise(word);
  return {allocation.bytes.data() + offset, bytes};
}

}  // namespace firmnet::device

using namespace firmnet::device;

// New memory is all NaN, so that where accesses are not logged a read before a write shows in the results.
cudaError_t cudaMalloc(void** data, std::size_t bytes) {
  return call([&](Device& device) {
    forbid_while_capturing(device, "cudaMalloc");
    if (bytes > device.free_bytes() || bytes > setting("FIRMNET_EMULATOR_LARGEST", -1))
      throw Failure(cudaErrorMemoryAllocation, "out of memory");
    *data = nullptr;
    if (bytes == 0) return;
    Allocation allocation{0, std::vector<char>(bytes, char(0xFF))};
    const std::uint64_t address = model.hides_memory ? hidden_address(bytes) : number_of(allocation.bytes.data());
    allocation.address = address;
    if (model.hides_memory) allocation.log.reset(bytes);
    device.allocations[address] = std::move(allocation);
    *data = reinterpret_cast<void*>(address);
  });
}

// A real cudaFree waits for the device. This one does not, so work that still needs the memory is caught.
cudaError_t cudaFree(void* data) {
  return release([&](Device& device) {
    forbid_while_capturing(device, "cudaFree");
    if (data != nullptr && device.allocations.erase(number_of(data)) == 0)
      throw Failure(cudaErrorInvalidValue, "cudaFree of an address that this device did not allocate");
    device.recover_if_unused();
  });
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind, cudaStream_t stream) {
  return call([&](Device& device) {
    if (bytes > 0) submit(device, stream, copy(device, to, from, bytes, kind));
  });
}

cudaError_t cudaMemcpy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) {
  return call([&](Device& device) {
    forbid_while_capturing(device, "cudaMemcpy");
    if (bytes > 0) submit(device, nullptr, copy(device, to, from, bytes, kind));
    synchronise(device, nullptr);
  });
}

cudaError_t cudaMemsetAsync(void* data, int value, std::size_t bytes, cudaStream_t stream) {
  return call([&](Device& device) {
    if (bytes == 0) return;
    device.allocation_of(number_of(data), bytes);
    submit(device, stream, [=](Device& own) { std::memset(own.for_writing(data, bytes).data(), value, bytes); });
  });
}
