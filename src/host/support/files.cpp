#include "host/support/files.hpp"

#include <fcntl.h>
#include <unistd.h>
#include <xxhash.h>

#include <cstring>
#include <fstream>
#include <memory>
#include <utility>

#include "host/support/messages.hpp"

namespace firmnet {
namespace {

[[noreturn]] void fail_to_write(const Path& path) {
  throw std::runtime_error(fmt::format("cannot write {}: {}", path.string(), std::strerror(errno)));
}

std::ifstream open_input(const Path& path) {
  std::ifstream stream(path, std::ios::binary);
  if (!stream) refuse("{}: cannot be opened ({}). Check its permissions", path.string(), std::strerror(errno));
  return stream;
}

std::string hexadecimal(XXH128_hash_t hash) { return fmt::format("{:016x}{:016x}", hash.high64, hash.low64); }

bool flush_to_disk(const Path& path) {
  const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return false;
  const bool flushed = ::fsync(descriptor) == 0;
  ::close(descriptor);
  return flushed;
}

}  // namespace

void require_file(const Path& path, std::int64_t most_bytes) {
  std::error_code error;
  if (!std::filesystem::exists(path, error)) {
    refuse("{}: there is no such file. Check the name; paths in an experiment are relative to it", path.string());
  }
  if (!std::filesystem::is_regular_file(path, error)) refuse("{}: is not a regular file. Name a file", path.string());
  const auto bytes = std::int64_t(std::filesystem::file_size(path));
  if (bytes > most_bytes) {
    refuse("{}: is {}, and the limit is {}. Cut it down to the part that you need", path.string(),
           describe_bytes(double(bytes)), describe_bytes(double(most_bytes)));
  }
}

std::string read_file(const Path& path, std::int64_t most_bytes) {
  require_file(path, most_bytes);
  std::ifstream stream = open_input(path);
  std::string bytes(std::filesystem::file_size(path), '\0');
  stream.read(bytes.data(), std::streamsize(bytes.size()));
  if (stream.bad()) throw std::runtime_error(fmt::format("cannot read {}: {}", path.string(), std::strerror(errno)));
  bytes.resize(stream.gcount());
  return bytes;
}

std::string hash_of(std::string_view bytes) { return hexadecimal(XXH3_128bits(bytes.data(), bytes.size())); }

Hasher::Hasher() : state_(XXH3_createState(), XXH3_freeState) {
  if (!state_) throw std::bad_alloc();
  XXH3_128bits_reset(static_cast<XXH3_state_t*>(state_.get()));
}

void Hasher::add(std::string_view bytes) {
  XXH3_128bits_update(static_cast<XXH3_state_t*>(state_.get()), bytes.data(), bytes.size());
}

std::string Hasher::hash() const { return hexadecimal(XXH3_128bits_digest(static_cast<XXH3_state_t*>(state_.get()))); }

std::string hash_of_file(const Path& path) {
  std::ifstream stream = open_input(path);
  Hasher hasher;
  std::string block(1 << 16, '\0');
  while (stream.read(block.data(), std::streamsize(block.size())).gcount() > 0)
    hasher.add({block.data(), std::size_t(stream.gcount())});
  return hasher.hash();
}

Path partial_path(const Path& path) { return path.string() + ".partial"; }

void publish(const Path& path) {
  if (!flush_to_disk(partial_path(path)) || std::rename(partial_path(path).c_str(), path.c_str()) != 0)
    fail_to_write(path);
}

AtomicFile::AtomicFile(Path path) : path_(std::move(path)), file_(std::fopen(partial_path(path_).c_str(), "wbe")) {
  if (file_ == nullptr) fail_to_write(path_);
}

AtomicFile::~AtomicFile() {
  if (file_ != nullptr) std::fclose(file_);
  std::remove(partial_path(path_).c_str());
}

void AtomicFile::write(std::string_view bytes) {
  if (!bytes.empty() && std::fwrite(bytes.data(), 1, bytes.size(), file_) != bytes.size()) fail_to_write(path_);
}

void AtomicFile::commit() {
  if (std::fclose(std::exchange(file_, nullptr)) != 0) fail_to_write(path_);
  publish(path_);
}

void write_file(const Path& path, std::string_view bytes) {
  AtomicFile file(path);
  file.write(bytes);
  file.commit();
}

bool is_present(const Path& path) {
  std::error_code error;
  return std::filesystem::exists(std::filesystem::symlink_status(path, error));
}

void require_new_file(const Path& path) {
  if (is_present(path)) refuse("{}: already exists. Remove it, or name another file", path.string());
  if (!std::filesystem::is_directory(std::filesystem::absolute(path).parent_path()))
    refuse("{}: its folder does not exist. Make it first", path.string());
}

// In place, since any name for a partial file could be one of the user's.
void write_new_file(const Path& path, std::string_view bytes) {
  require_new_file(path);
  std::FILE* const file = std::fopen(path.c_str(), "wbxe");
  if (file == nullptr) fail_to_write(path);
  const bool written = std::fwrite(bytes.data(), 1, bytes.size(), file) == bytes.size();
  if (std::fclose(file) == 0 && written) return;
  const int cause = errno;
  std::remove(path.c_str());
  errno = cause;
  fail_to_write(path);
}

std::string describe_bytes(double bytes) {
  for (const char* unit : {"bytes", "kB", "MB", "GB"}) {
    if (bytes < 999.5) return fmt::format("{:.3g} {}", bytes, unit);
    bytes /= 1000;
  }
  return fmt::format("{:.3g} TB", bytes);
}

}  // namespace firmnet
