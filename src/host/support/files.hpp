// Reading users' files within limits, and writing ours so that a crash leaves the old or the new, whole.
#pragma once

#include <cstdio>
#include <filesystem>
#include <memory>
#include <string>

#include "host/support/limits.hpp"

namespace firmnet {

using Path = std::filesystem::path;

// Refuses a file that is missing, is no regular file, or is too large.
void require_file(const Path& path, std::int64_t most_bytes = limits::file_bytes);
std::string read_file(const Path& path, std::int64_t most_bytes = limits::file_bytes);

// 32 hexadecimal digits (XXH3). It detects accidents, not forgery.
std::string hash_of(std::string_view bytes);
std::string hash_of_file(const Path& path);

// The same for bytes that come in parts.
class Hasher {
 public:
  Hasher();
  void add(std::string_view bytes);
  [[nodiscard]] std::string hash() const;

 private:
  std::shared_ptr<void> state_;
};

// Where a file lies until it is whole.
Path partial_path(const Path& path);
// Flushes a finished partial file to disk and gives it its name.
void publish(const Path& path);

class AtomicFile {
 public:
  explicit AtomicFile(Path path);
  ~AtomicFile();
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;

  void write(std::string_view bytes);
  void commit();

 private:
  Path path_;
  std::FILE* file_;
};

void write_file(const Path& path, std::string_view bytes);

// Even as a link to nothing.
bool is_present(const Path& path);
// For a file outside any result folder. Both refuse a name that is taken; the second also if that happens meanwhile.
void require_new_file(const Path& path);
void write_new_file(const Path& path, std::string_view bytes);

// "1.5 GB"
std::string describe_bytes(double bytes);

}  // namespace firmnet
