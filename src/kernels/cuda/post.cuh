// All that passes between the host and a pool's memory but records. Many small things go in one copy, and kernels put
// each in its place, so a member is built on the device from what it shares and its few differences.
#pragma once

#include "kernels/cuda/path.cuh"
#include "kernels/cuda/threads.cuh"

namespace firmnet::kernels {

// A run of numbers in a pool's memory, and what to fill it from. Offsets are in bytes.
struct Piece {
  enum class From : std::uint8_t { Constant, Letter, Memory };

  std::size_t place;
  union {
    double constant;
    std::size_t source;
  };
  std::size_t cells;  // if not 0, a table of where each number goes, in strides
  int count;
  std::uint16_t stride;  // in bytes
  From from;

  template <class T>
  FIRMNET_INLINE T& at(char* memory, int index) const {
    const int cell = cells != 0 ? bytes_after<const int>(memory, cells)[index] : index;
    return *bytes_after<T>(memory, place + std::size_t(cell) * stride);
  }
};

// A block is a warp, and takes one piece. As a double is loaded and stored unchanged, that type also moves tables.
template <class Real>
__global__ void write_kernel(char* memory, const char* letter, const Piece* pieces) {
  const Piece piece = pieces[blockIdx.x];
  for (int index = int(threadIdx.x); index < piece.count; index += warp_lanes) {
    double value = piece.constant;
    if (piece.from == Piece::From::Letter) value = bytes_after<const double>(letter, piece.source)[index];
    if (piece.from == Piece::From::Memory) value = bytes_after<const double>(memory, piece.source)[index];
    piece.at<Real>(memory, index) = Real(value);
  }
}

template <class Real>
__global__ void read_kernel(char* memory, char* reply, const Piece* pieces) {
  const Piece piece = pieces[blockIdx.x];
  for (int index = int(threadIdx.x); index < piece.count; index += warp_lanes)
    bytes_after<double>(reply, piece.source)[index] = double(piece.at<Real>(memory, index));
}

struct Resumption {
  std::size_t start;
  Leg leg;
};

template <class Real>
__global__ void resume_kernel(char* memory, const Resumption* resumptions, int count, int spacing) {
  if (global_thread() >= std::size_t(count)) return;
  const Resumption own = resumptions[global_thread()];
  own.leg.begin([&](Macro macro, double value) {
    bytes_after<Real>(memory, own.start)[std::ptrdiff_t(macro) * spacing] = Real(value);
  });
}

template <class Real>
__global__ void poll_kernel(const char* memory, const Seat* seats, int count, int spacing, int* is_running) {
  if (global_thread() >= std::size_t(count)) return;
  const Real* const macros = bytes_after<const Real>(memory, seats[global_thread()].start);
  is_running[global_thread()] = macros[std::ptrdiff_t(Macro::Running) * spacing] > 0 ? 1 : 0;
}

class Post {
 public:
  Post(char* memory, NumberFormat format, int spacing, const Stream& stream)
      : memory_(memory), is_narrow_(format.real_bytes == sizeof(float)), spacing_(spacing), stream_(stream) {}

  // These two are done before any piece is written. Both go by whole doubles.
  void copy(std::size_t place, std::shared_ptr<const void> data, std::size_t bytes) {
    constexpr std::size_t worth_a_copy_of_its_own = 64 << 10;
    if (bytes >= worth_a_copy_of_its_own) return parcels_.push_back({place, std::move(data), bytes});
    const std::size_t source = enclose(data.get(), bytes);
    add(early_, {place, {.source = source}, 0, doubles_in(bytes), sizeof(double), Piece::From::Letter});
  }
  // NaN in either width, so that a read before a write shows in the results.
  void poison(std::size_t place, std::size_t bytes) {
    add(early_, {place, {.source = SIZE_MAX}, 0, doubles_in(bytes), sizeof(double), Piece::From::Constant});
  }

  void write(const Piece& piece) { add(late_, piece); }

  // A member's own numbers, of which long runs are the same.
  void write(std::size_t place, std::uint16_t stride, std::span<const double> numbers) {
    constexpr std::size_t long_run = 2 * sizeof(Piece) / sizeof(double);
    const auto run_end = [&](std::size_t first) {
      std::size_t end = first;
      while (end < numbers.size() && Values(numbers[end]).is(numbers[first])) ++end;
      return end;
    };
    for (std::size_t first = 0, end = 0; first < numbers.size(); first = end) {
      while (end < numbers.size() && run_end(end) - end < long_run) ++end;
      Piece piece{place + first * stride, {numbers[first]}, 0, 0, stride, Piece::From::Constant};
      if (end == first) {
        end = run_end(first);
      } else {
        piece.source = enclose(&numbers[first], (end - first) * sizeof(double));
        piece.from = Piece::From::Letter;
      }
      piece.count = int(end - first);
      write(piece);
    }
  }

  void send() {
    for (const Parcel& parcel : std::exchange(parcels_, {}))
      stream_.copy_to_device(memory_ + parcel.place, parcel.data, parcel.bytes);
    if (early_.empty() && late_.empty()) return;
    const std::size_t early = enclose(early_.data(), early_.size() * sizeof(Piece));
    const std::size_t late = enclose(late_.data(), late_.size() * sizeof(Piece));
    const std::size_t usual_size = letter_.size();
    const char* const letter = inbox_.upload(std::exchange(letter_, {}), stream_);
    letter_.reserve(usual_size);
    const auto deliver = [&](auto kernel, std::vector<Piece>& pieces, std::size_t offset) {
      if (!pieces.empty())
        stream_.launch(kernel, dim3(pieces.size()), warp_lanes, 0, memory_, letter,
                       bytes_after<const Piece>(letter, offset));
      pieces.clear();
    };
    deliver(write_kernel<double>, early_, early);
    deliver(is_narrow_ ? write_kernel<float> : write_kernel<double>, late_, late);
  }

  // The pieces' numbers, one after another.
  std::vector<double> read(const std::vector<Piece>& wanted) {
    send();
    std::vector<Piece> pieces;
    std::size_t count = 0;
    for (Piece piece : wanted) {
      piece.source = count * sizeof(double);
      piece.from = Piece::From::Letter;
      count += piece.count;
      add(pieces, piece);
    }
    if (pieces.empty()) return {};
    char* const reply = outbox_.grow<char>(count * sizeof(double), stream_);
    const dim3 blocks(pieces.size());
    stream_.launch(is_narrow_ ? read_kernel<float> : read_kernel<double>, blocks, warp_lanes, 0, memory_, reply,
                   static_cast<const Piece*>(inbox_.upload(std::move(pieces), stream_)));
    return to_host(reinterpret_cast<const double*>(reply), count, stream_);
  }

  void resume(std::vector<Resumption> resumptions) {
    if (resumptions.empty()) return;
    const int count = int(resumptions.size());
    stream_.launch(is_narrow_ ? resume_kernel<float> : resume_kernel<double>, dim3(blocks_for(count)), block_threads, 0,
                   memory_, static_cast<const Resumption*>(inbox_.upload(std::move(resumptions), stream_)), count,
                   spacing_);
  }

  // Waits for the stream, and says for each seat whether its member still runs.
  std::vector<int> poll(const Seat* seats, int count) {
    int* const answers = outbox_.grow<int>(count, stream_);
    stream_.launch(is_narrow_ ? poll_kernel<float> : poll_kernel<double>, dim3(blocks_for(count)), block_threads, 0,
                   static_cast<const char*>(memory_), seats, count, spacing_, answers);
    return to_host(answers, count, stream_);
  }

 private:
  struct Parcel {
    std::size_t place;
    std::shared_ptr<const void> data;
    std::size_t bytes;
  };

  static int doubles_in(std::size_t bytes) { return int((bytes + sizeof(double) - 1) / sizeof(double)); }

  std::size_t enclose(const void* data, std::size_t bytes) {
    const std::size_t first = letter_.size();
    letter_.insert(letter_.end(), static_cast<const char*>(data), static_cast<const char*>(data) + bytes);
    letter_.resize(round_up(letter_.size(), sizeof(double)));
    return first;
  }

  // A long run is shared among several warps.
  static void add(std::vector<Piece>& pieces, Piece piece) {
    constexpr int most = 16384;
    for (int left = piece.count; left > 0; left -= most) {
      piece.count = std::min(left, most);
      pieces.push_back(piece);
      if (piece.from != Piece::From::Constant) piece.source += most * sizeof(double);
      (piece.cells != 0 ? piece.cells : piece.place) +=
          std::size_t(most) * (piece.cells != 0 ? sizeof(int) : piece.stride);
    }
  }

  char* memory_;
  bool is_narrow_;
  int spacing_;
  const Stream& stream_;
  DeviceBuffer inbox_, outbox_;
  std::vector<Parcel> parcels_;
  std::vector<char> letter_;
  std::vector<Piece> early_, late_;
};

}  // namespace firmnet::kernels
